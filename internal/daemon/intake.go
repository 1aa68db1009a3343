package daemon

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"
	"time"

	"github.com/devmgr/devmgr/internal/event"
	"github.com/devmgr/devmgr/internal/pipeline"
	"github.com/devmgr/devmgr/internal/rules/eval"
	"github.com/devmgr/devmgr/internal/source"
)

// intake puts what all sources read into one order.
type intake struct {
	mu      sync.Mutex
	tickets uint64
	checked time.Time
	loops   loops
}

// sink is a daemon as one source sees it.
type sink struct {
	*Daemon
	ctx context.Context
}

// Event implements source.Sink.
func (s sink) Event(ev *event.Event) { s.enqueue(s.ctx, &job{Work: pipeline.Work{Event: ev}}) }

// Wait implements source.Sink.
func (s sink) Wait() { s.queue.drain(s.ctx) }

// Malformed implements source.Sink.
func (s sink) Malformed(err error) {
	if n := s.stats.count(&s.stats.Dropped); notable(n) || !s.live {
		s.log.Warn("a record was dropped", "error", err, "dropped", n)
	}
	s.intake.mu.Lock()
	defer s.intake.mu.Unlock()
	s.intake.tickets++
	s.reports.deliver(s.intake.tickets, Report{Err: err})
}

// notable keeps a flood from filling the log: the first hundred, then ever fewer.
func notable(n uint64) bool { return n <= 100 || bits.OnesCount64(n) == 1 }

// Overflow implements source.Sink.
func (s sink) Overflow() {
	n := s.stats.count(&s.stats.Overflows)
	if !s.live {
		s.log.Warn("overflow: the kernel dropped events", "overflows", n)
		return
	}
	if notable(n) {
		s.log.Warn("overflow: the kernel dropped events, so all devices will be scanned again; a larger receive_buffer avoids this", "overflows", n)
	}
	s.requestRescan()
}

// Inject queues events as if a source had read them.
func (d *Daemon) Inject(ctx context.Context, events ...*event.Event) {
	for _, ev := range events {
		sink{d, ctx}.Event(ev)
	}
}

func (d *Daemon) enqueue(ctx context.Context, j *job) {
	in := &d.intake
	in.mu.Lock()
	defer in.mu.Unlock()
	j.arrived = time.Now()
	if j.arrived.Sub(in.checked) > checkInterval && !d.opt.ManualReload {
		in.checked = j.arrived
		d.reloadIfChanged(ctx)
	}
	if d.live && !j.rescan && in.loops.note(j.Event.Path, j.arrived) {
		d.log.Warn("the device may be in an event loop", "device", pipeline.Describe(j.Event), "events", loopEvents, "within", loopWindow)
	}
	in.tickets++
	j.ticket = in.tickets
	d.pipe.Prepare(&j.Work)
	// devd runs one action at a time, and boot scripts rely on it.
	serial := d.opt.Serial || d.opt.Config.Compat && slices.Contains(d.pipe.Rules().Origins(), event.Devctl)
	d.queue.add(j, serial)
}

// flush returns when all that the kernel has sent so far is in the queue.
func (d *Daemon) flush(ctx context.Context) error {
	err := d.pipe.Flush()
	for _, s := range d.opt.Sources {
		if flusher, ok := s.(source.Flusher); ok {
			err = errors.Join(err, flusher.Flush(ctx))
		}
	}
	return err
}

// Settle reports whether all that the kernel has sent so far, and whatever that
// caused, was handled before ctx ended.
func (d *Daemon) Settle(ctx context.Context) bool {
	for {
		// Even a settle that does not wait must see what the kernel has sent.
		flushing, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		err := d.flush(flushing)
		cancel()
		if d.queue.isIdle() && !errors.Is(err, context.DeadlineExceeded) {
			d.flag.update()
			return true
		}
		if !d.queue.wait(ctx) || ctx.Err() != nil && err != nil {
			return false
		}
	}
}

func (q *queue) isIdle() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.idleLocked()
}

func (d *Daemon) busyLocked() {
	d.flag.raise()
	d.poke()
}

func (d *Daemon) idleLocked() { d.flag.lowerSoon() }

// poke wakes the watchdog.
func (d *Daemon) poke() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

func (d *Daemon) handle(ctx context.Context, w *pipeline.Worker, j *job) (pipeline.Outcome, error) {
	if d.outdated(j) {
		return pipeline.Outcome{}, nil
	}
	if d.live && j.Event.Origin == event.Uevent {
		d.roster.note(j.Event)
	}
	return w.Handle(ctx, &j.Work)
}

func (d *Daemon) finished(j *job, o pipeline.Outcome) {
	d.stats.handled(time.Since(j.arrived), o.Failed)
	d.monitors.send(j.Event, o.Plans)
	if d.opt.Report != nil {
		d.reports.deliver(j.ticket, Report{Summary: d.pipe.Summary(j.Event, o)})
	}
}

// Report is what became of one record: its plan, or why it was skipped.
type Report struct {
	eval.Summary
	Err error
}

// reports passes reports on in the order in which their records arrived.
type reports struct {
	to func(Report)

	mu    sync.Mutex
	done  uint64
	early map[uint64]Report
}

func (r *reports) deliver(ticket uint64, report Report) {
	if r.to == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.early[ticket] = report
	for {
		next, ok := r.early[r.done+1]
		if !ok {
			return
		}
		r.done++
		delete(r.early, r.done)
		r.to(next)
	}
}
