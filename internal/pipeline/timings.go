package pipeline

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/devmgr/devmgr/internal/diag"
)

// maxTimed bounds the number of rules whose time is kept, however often the
// rules are replaced.
const maxTimed = 4096

// Timing is the time that one rule's programs and builtins have taken.
type Timing struct {
	Rule       diag.Pos
	Program    string
	Count      uint64
	Total, Max time.Duration
}

type timings struct {
	mu     sync.Mutex
	byRule map[diag.Pos]*Timing
}

func (t *timings) add(rule diag.Pos, command string, took time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	timing := t.byRule[rule]
	if timing == nil {
		if t.byRule == nil || len(t.byRule) >= maxTimed {
			t.byRule = map[diag.Pos]*Timing{}
		}
		program, _, _ := strings.Cut(command, " ")
		timing = &Timing{Rule: rule, Program: strings.Clone(path.Base(program))}
		t.byRule[rule] = timing
	}
	timing.Count++
	timing.Total += took
	timing.Max = max(timing.Max, took)
}

// Timings returns every rule that has started something, the most costly first.
func (p *Pipeline) Timings() []Timing {
	p.timings.mu.Lock()
	defer p.timings.mu.Unlock()
	all := make([]Timing, 0, len(p.timings.byRule))
	for _, timing := range p.timings.byRule {
		all = append(all, *timing)
	}
	slices.SortFunc(all, func(a, b Timing) int { return cmp.Compare(b.Total, a.Total) })
	return all
}
