//go:build unix

package clock

import "golang.org/x/sys/unix"

// Microseconds reads the monotonic clock, by which udev stamps devices and events.
func Microseconds() uint64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every kernel has this clock
	return uint64(now.Nano() / 1000)
}
