package process

import (
	"fmt"
	"os"
	"os/signal"
	"strings"

	"golang.org/x/sys/unix"
)

// sparePages turns off the runtime's preemption signal, which looks up names all
// over the program. Goroutines are still stopped at each call, and none here
// loops long without one.
func sparePages() { signal.Ignore(unix.SIGURG) }

// unmapProgram takes the program's own read-only pages out of this process.
// Most of the binary is parsers and commands that a running daemon never
// touches again; what it does need comes back from the page cache.
func unmapProgram() {
	self, err := os.Readlink("/proc/self/exe")
	if err != nil {
		return
	}
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		return
	}
	var start, end uintptr
	for line := range strings.Lines(string(maps)) {
		switch fields := strings.Fields(line); {
		case strings.HasSuffix(line, " "+self+"\n") && (fields[1] == "r-xp" || fields[1] == "r--p"):
			_, _ = fmt.Sscanf(fields[0], "%x-%x", &start, &end) // else end stays 0
		case fields[0] == "Anonymous:" && end != 0:
			// A page that was ever written to, as by relocation, is not the file's.
			if fields[1] == "0" {
				_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED) // it is only advice
			}
			end = 0
		}
	}
}
