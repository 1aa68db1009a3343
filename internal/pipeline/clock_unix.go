//go:build unix

package pipeline

import "golang.org/x/sys/unix"

// monotonicMicroseconds is the clock of USEC_INITIALIZED.
func monotonicMicroseconds() uint64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every kernel has this clock
	return uint64(now.Nano() / 1000)
}
