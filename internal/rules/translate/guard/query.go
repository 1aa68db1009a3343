package guard

import (
	"slices"

	"github.com/devmgr/devmgr/internal/rules/translate/lang"
)

// Surely returns the guard that g holds whatever the flags are.
func (s *Space) Surely(g *Guard) *Guard {
	return s.settle(g, func(*Guard) bool { return false })
}

// Possibly returns the guard that g holds for some values of the flags.
func (s *Space) Possibly(g *Guard) *Guard {
	return s.settle(g, func(*Guard) bool { return true })
}

// Unless returns the guard that g holds whatever the flags are, provided that
// those which unset picks are false.
func (s *Space) Unless(g *Guard, unset func(Var) bool) *Guard {
	known := map[*Guard]bool{s.True: true, s.False: false}
	var holds func(g *Guard) bool
	holds = func(g *Guard) bool {
		result, ok := known[g]
		if !ok {
			result = holds(s.follow(g, "0")) && (unset(g.v) || holds(s.follow(g, "1")))
			known[g] = result
		}
		return result
	}
	return s.settle(g, holds)
}

// settle replaces each part of g that tests only flags by a verdict.
func (s *Space) settle(g *Guard, verdict func(*Guard) bool) *Guard {
	done := map[*Guard]*Guard{s.True: s.True, s.False: s.False}
	var visit func(g *Guard) *Guard
	visit = func(g *Guard) *Guard {
		result, ok := done[g]
		switch {
		case ok:
		case !g.v.IsFlag():
			branches := slices.Clone(g.branches)
			for i := range branches {
				branches[i].then = visit(branches[i].then)
			}
			result = s.node(g.v, branches)
		case verdict(g):
			result = s.True
		default:
			result = s.False
		}
		done[g] = result
		return result
	}
	return visit(g)
}

func (s *Space) follow(g *Guard, value string) *Guard {
	for _, b := range g.branches {
		if b.set.Has(value) {
			return b.then
		}
	}
	return s.False
}

// Vars returns the variables that g depends on, in order.
func (g *Guard) Vars() []Var {
	var vars []Var
	seen := map[*Guard]bool{}
	var visit func(g *Guard)
	visit = func(g *Guard) {
		if seen[g] || g.branches == nil {
			return
		}
		seen[g], vars = true, append(vars, g.v)
		for _, b := range g.branches {
			visit(b.then)
		}
	}
	visit(g)
	slices.Sort(vars)
	return slices.Compact(vars)
}

// Limit is the values that a Box allows one variable.
type Limit struct {
	Var Var
	Set *lang.Set
}

// Box is a condition that limits each of some variables on its own.
type Box []Limit

// Get returns the values that b allows v, or nil if it allows all.
func (b Box) Get(v Var) *lang.Set {
	for _, l := range b {
		if l.Var == v {
			return l.Set
		}
	}
	return nil
}

// With returns a copy of b in which v is limited to set.
func (b Box) With(v Var, set *lang.Set) Box {
	b = slices.DeleteFunc(slices.Clone(b), func(l Limit) bool { return l.Var == v })
	b = append(b, Limit{v, set})
	slices.SortFunc(b, func(x, y Limit) int { return int(x.Var - y.Var) })
	return b
}

// Guard returns b as a guard.
func (s *Space) Guard(b Box) *Guard {
	g := s.True
	for _, l := range slices.Backward(b) {
		g = s.And(s.In(l.Var, l.Set), g)
	}
	return g
}

// Boxes returns disjoint boxes that together are g, if at most limit do.
func (s *Space) Boxes(g *Guard, limit int) ([]Box, bool) {
	var boxes []Box
	var visit func(g *Guard, path Box)
	visit = func(g *Guard, path Box) {
		if g == s.True {
			boxes = append(boxes, slices.Clone(path))
		}
		for _, b := range g.branches {
			if len(boxes) <= limit {
				visit(b.then, append(path, Limit{g.v, b.set}))
			}
		}
	}
	visit(g, nil)
	return boxes, len(boxes) <= limit
}
