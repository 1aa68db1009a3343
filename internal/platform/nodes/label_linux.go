package nodes

import "golang.org/x/sys/unix"

func setAttribute(path, name, value string) error {
	return unix.Lsetxattr(path, name, []byte(value), 0)
}
