//go:build !linux

package nodes

import (
	"errors"
	"fmt"
	"os"
	"runtime"
)

func mknod(*os.File, string, Number) error { return unsupported() }

func setAttribute(_, _, _ string) error { return unsupported() }

func unsupported() error { return fmt.Errorf("%w on %s", errors.ErrUnsupported, runtime.GOOS) }
