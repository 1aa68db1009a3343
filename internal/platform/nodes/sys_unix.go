//go:build unix

package nodes

import (
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

func describe(info fs.FileInfo) (Access, Number) {
	st := info.Sys().(*syscall.Stat_t)
	rdev := uint64(st.Rdev) //nolint:unconvert // narrower on some systems
	return Access{int(st.Uid), int(st.Gid), int(st.Mode & 0o7777)},
		Number{info.Mode()&fs.ModeCharDevice == 0, unix.Major(rdev), unix.Minor(rdev)}
}
