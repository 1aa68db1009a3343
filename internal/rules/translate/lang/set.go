// Package lang computes with sets of strings: the regular languages that globs
// and regular expressions denote.
//
// A Set is a minimal automaton over the bytes 1 to 255. A Pool keeps one Set
// for each language, so two sets are equal exactly when their pointers are.
package lang

import (
	"encoding/binary"
	"slices"

	"github.com/devmgr/devmgr/internal/rules/pattern"
)

// MaxStates bounds an automaton. Real rule files stay below a thousand, while
// a pattern such as *a??????????????? needs a state for each choice of bytes.
const MaxStates = 20000

// TooComplex is the value with which an operation panics beyond MaxStates.
type TooComplex struct{}

// Set is a set of strings. Its members never change.
type Set struct {
	id int
	// states has the start first and no state that cannot accept. It is empty
	// for the empty set.
	states []state
	// only is the one member, if single is set.
	only   string
	single bool
	// written is the shortest way in which the set was written, if it was.
	written []Term
	rests   []*Set // what each state accepts, once asked for
}

type state struct {
	accept bool
	edges  []edge // in rising order, disjoint
}

type edge struct {
	lo, hi byte
	to     int32
}

// ID tells the sets of one pool apart.
func (s *Set) ID() int { return s.id }

// Empty reports whether s has no member.
func (s *Set) Empty() bool { return len(s.states) == 0 }

// Only returns the member of a set that has exactly one.
func (s *Set) Only() (string, bool) { return s.only, s.single }

// Has reports whether text is a member.
func (s *Set) Has(text string) bool {
	at := s.walk(text)
	return at >= 0 && s.states[at].accept
}

// walk returns the state after text, or -1.
func (s *Set) walk(text string) int32 {
	if s.Empty() {
		return -1
	}
	at := int32(0)
	for i := 0; i < len(text) && at >= 0; i++ {
		at = s.step(at, text[i])
	}
	return at
}

func (s *Set) step(at int32, b byte) int32 {
	if at < 0 {
		return -1
	}
	for _, e := range s.states[at].edges {
		if b <= e.hi {
			if b >= e.lo {
				return e.to
			}
			break
		}
	}
	return -1
}

// Pool makes sets and remembers what it has computed. It is not safe for
// concurrent use.
type Pool struct {
	// None is the empty set and All the set of all strings.
	None, All *Set

	sets     map[string]*Set
	literals map[string]*Set
	results  map[operation]*Set
	patterns map[pattern.Spec]*Set
	cuts     map[[2]*Set][]Cut
}

// NewPool returns an empty pool.
func NewPool() *Pool {
	p := &Pool{
		sets: map[string]*Set{}, literals: map[string]*Set{}, results: map[operation]*Set{},
		patterns: map[pattern.Spec]*Set{}, cuts: map[[2]*Set][]Cut{},
	}
	p.None = p.intern(nil)
	p.All = p.intern([]state{{accept: true, edges: []edge{{1, 255, 0}}}})
	p.All.written = []Term{{{AnyByte(), true}}}
	return p
}

// Literal returns the set whose only member is text.
func (p *Pool) Literal(text string) *Set {
	if s, ok := p.literals[text]; ok {
		return s
	}
	states := make([]state, len(text)+1)
	for i := range len(text) {
		states[i].edges = []edge{{text[i], text[i], int32(i + 1)}}
	}
	states[len(text)].accept = true
	p.literals[text] = p.intern(states)
	return p.literals[text]
}

// finish returns the set that a deterministic automaton accepts from start.
func (p *Pool) finish(states []state, start int32) *Set {
	class := equivalent(states)
	if start < 0 || class[start] < 0 {
		return p.None
	}
	// Numbering in the order of discovery makes equal languages equal automata.
	number := make([]int32, len(states))
	number[class[start]] = 1
	queue := []int32{start}
	var minimal []state
	for i := 0; i < len(queue); i++ {
		old := states[queue[i]]
		next := state{accept: old.accept}
		for _, e := range old.edges {
			c := class[e.to]
			if c < 0 {
				continue
			}
			if number[c] == 0 {
				queue = append(queue, e.to)
				number[c] = int32(len(queue))
			}
			next.edges = appendEdge(next.edges, edge{e.lo, e.hi, number[c] - 1})
		}
		minimal = append(minimal, next)
	}
	return p.intern(minimal)
}

func appendEdge(edges []edge, e edge) []edge {
	if n := len(edges) - 1; n >= 0 && edges[n].to == e.to && edges[n].hi+1 == e.lo {
		edges[n].hi = e.hi
		return edges
	}
	return append(edges, e)
}

// equivalent numbers the states so that those with one future share a number,
// and gives -1 to those that can never accept.
func equivalent(states []state) []int32 {
	class, next := make([]int32, len(states)), make([]int32, len(states))
	for i, alive := range living(states) {
		if !alive {
			class[i], next[i] = -1, -1
		}
	}
	var key []byte
	var edges []edge
	seen := make(map[string]int32, len(states))
	for count := -1; count != len(seen); class, next = next, class {
		count = len(seen)
		clear(seen)
		for i, s := range states {
			if class[i] < 0 {
				continue
			}
			edges = edges[:0]
			for _, e := range s.edges {
				if class[e.to] >= 0 {
					edges = appendEdge(edges, edge{e.lo, e.hi, class[e.to]})
				}
			}
			key = state{s.accept, edges}.appendKey(key[:0])
			c, ok := seen[string(key)]
			if !ok {
				c = int32(len(seen))
				seen[string(key)] = c
			}
			next[i] = c
		}
	}
	return class
}

// living tells for each state whether it can still accept.
func living(states []state) []bool {
	alive := make([]bool, len(states))
	for changed := true; changed; {
		changed = false
		for i, s := range slices.Backward(states) {
			if !alive[i] && (s.accept || slices.ContainsFunc(s.edges, func(e edge) bool { return alive[e.to] })) {
				alive[i], changed = true, true
			}
		}
	}
	return alive
}

func (s state) appendKey(key []byte) []byte {
	for _, e := range s.edges {
		key = binary.AppendUvarint(append(key, 2, e.lo, e.hi), uint64(e.to))
	}
	if s.accept {
		return append(key, 1)
	}
	return append(key, 0)
}

func (p *Pool) intern(states []state) *Set {
	var key []byte
	for _, s := range states {
		key = s.appendKey(key)
	}
	if s, ok := p.sets[string(key)]; ok {
		return s
	}
	s := &Set{id: len(p.sets), states: states}
	var only []byte
	for _, st := range states {
		if st.accept {
			s.only, s.single = string(only), len(st.edges) == 0
			break
		}
		if len(st.edges) != 1 || st.edges[0].lo != st.edges[0].hi {
			break
		}
		only = append(only, st.edges[0].lo)
	}
	p.sets[string(key)] = s
	return s
}
