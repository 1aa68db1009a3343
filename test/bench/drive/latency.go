//go:build linux

package main

import (
	"os/signal"
	"runtime/debug"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// turn is long enough for either daemon to fall idle. Two drivers take turns by
// the clock, so that both daemons meet the same machine.
const turn = 20 * time.Millisecond

func latency(count int, second bool) []time.Duration {
	const processed = 2
	listener, request, message := socket(processed), []byte("add"), make([]byte, 8192)
	file, err := unix.Open("/sys/class/net/a0/uevent", unix.O_WRONLY, 0)
	check(err)
	debug.SetGCPercent(-1)
	signal.Ignore(unix.SIGURG)
	return sample(count, func() time.Duration {
		now := time.Now().UnixNano()
		if second {
			now += int64(turn)
		}
		pause := unix.NsecToTimespec(int64(2*turn) - now%int64(2*turn))
		_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&pause)), 0, 0) // no signal comes
		return timed(func() {
			transfer(unix.SYS_WRITE, file, request)
			transfer(unix.SYS_READ, listener, message)
		})
	})
}

// transfer keeps Go's scheduler out of the measure: told of a system call, it
// wakes a second thread, which then competes with the daemon.
func transfer(call uintptr, fd int, data []byte) {
	if _, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data))); errno != 0 {
		check(errno)
	}
}
