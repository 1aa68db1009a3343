package nodes

import (
	"os"

	"golang.org/x/sys/unix"
)

func mknod(dir *os.File, name string, number Number) error {
	kind := uint32(unix.S_IFCHR)
	if number.Block {
		kind = unix.S_IFBLK
	}
	return unix.Mknodat(int(dir.Fd()), name, kind, int(unix.Mkdev(number.Major, number.Minor)))
}

func setAttribute(path, name, value string) error {
	return unix.Lsetxattr(path, name, []byte(value), 0)
}
