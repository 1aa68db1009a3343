package daemon

import (
	"runtime"
	"time"
)

// turnLength is how long an event may take before it is thought to be waiting,
// as for an attribute that a driver is slow to answer.
const turnLength = 5 * time.Millisecond

// processors keeps the workers that compute to one a processor. More would be no
// faster, and would crowd out the programs that other events are waiting for.
// A worker's turn lasts until its event ends or has to wait. The queue's lock
// guards all of it.
type processors struct {
	free    int
	length  time.Duration // of a turn
	timeout bool          // a timer will end the turns that are too long
}

func newProcessors() processors {
	return processors{free: max(2, runtime.GOMAXPROCS(0)), length: turnLength}
}

func (q *queue) beginTurnLocked(w *worker) {
	w.computing = true
	q.processors.free--
}

func (q *queue) endTurnLocked(w *worker) {
	if w.computing {
		w.computing = false
		q.processors.free++
	}
}

// limitTurnsLocked sees to it that no job is kept back for long by the turns of others.
func (q *queue) limitTurnsLocked() {
	p := &q.processors
	if p.timeout || p.free > 0 || !q.wantsWorkerLocked(q.runningLocked()) {
		return
	}
	p.timeout = true
	time.AfterFunc(p.length, func() {
		q.adjust(func() {
			p.timeout = false
			for w := range q.workers {
				if w.computing && time.Since(w.started) >= p.length {
					q.endTurnLocked(w)
				}
			}
		})
	})
}
