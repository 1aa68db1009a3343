//go:build linux

// Drive measures a running device manager from outside. It must run in private
// namespaces, as test/bench/live arranges.
//
//	drive latency N UDEVADM  the median and 99th percentile, in microseconds, from asking for an event to hearing it processed
//	drive claims N UDEVADM   the milliseconds in which N devices claim one link and go again
//	drive settle N UDEVADM   the median microseconds of "udevadm settle" on an idle daemon
//
// Of two that measure latency at once, one has DRIVE_TURN=second in its environment.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: drive latency|claims|settle N UDEVADM")
	}
	if _, err := os.Stat("/sys/class/net/a0"); err != nil {
		log.Fatal("these are not the benchmark's namespaces")
	}
	count, err := strconv.Atoi(os.Args[2])
	check(err)
	settle := func() { check(exec.Command(os.Args[3], "settle", "--timeout=600").Run()) }
	switch os.Args[1] {
	case "latency":
		times := latency(count, os.Getenv("DRIVE_TURN") == "second")
		fmt.Println(times[count/2].Microseconds(), times[count*99/100].Microseconds())
	case "claims":
		fmt.Println(claims(count, settle).Milliseconds())
	case "settle":
		fmt.Println(sample(count, func() time.Duration { return timed(settle) })[count/2].Microseconds())
	default:
		log.Fatalf("unknown measure %q", os.Args[1])
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func timed(do func()) time.Duration {
	start := time.Now()
	do()
	return time.Since(start)
}

// sample returns count measures, sorted.
func sample(count int, measure func() time.Duration) []time.Duration {
	times := make([]time.Duration, count)
	for i := range times {
		times[i] = measure()
	}
	slices.Sort(times)
	return times
}

func socket(groups uint32) int {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_KOBJECT_UEVENT)
	check(err)
	check(unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}))
	return fd
}

// claims has the kernel announce devices that do not exist, which it does for
// the root of a network namespace.
func claims(count int, settle func()) time.Duration {
	sender := socket(0)
	announce := func(action string) {
		for i := range count {
			message := fmt.Appendf(make([]byte, unix.SizeofNlMsghdr),
				"%[1]s@/devices/claimant%[2]d\x00ACTION=%[1]s\x00DEVPATH=/devices/claimant%[2]d\x00SUBSYSTEM=bench\x00"+
					"MAJOR=240\x00MINOR=%[2]d\x00DEVNAME=claimant%[2]d\x00", action, i)
			binary.NativeEndian.PutUint32(message, uint32(len(message)))
			binary.NativeEndian.PutUint16(message[4:], unix.NLMSG_MIN_TYPE)
			binary.NativeEndian.PutUint16(message[6:], unix.NLM_F_REQUEST)
			check(unix.Sendto(sender, message, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}))
		}
		settle()
		claimants, _ := os.ReadDir("/run/udev/links/contested") // none after the removal
		if _, err := os.Lstat("/dev/contested"); (err == nil) != (action == "add") || action == "add" && len(claimants) < count {
			log.Fatalf("after %s, %d devices claim the link, and looking at it gives: %v", action, len(claimants), err)
		}
	}
	return sample(3, func() time.Duration {
		return timed(func() {
			announce("add")
			announce("remove")
		})
	})[1]
}
