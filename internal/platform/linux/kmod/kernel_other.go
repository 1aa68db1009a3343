//go:build !linux

package kmod

import (
	"errors"
	"fmt"
	"os"
	"runtime"
)

func kernelRelease() string { return runtime.GOOS }

func isLive(file string) bool {
	state, err := os.ReadFile(file)
	return err == nil && string(state) == "live\n"
}

func (l *Loader) insert(string, string) error {
	return fmt.Errorf("loading Linux modules on %s: %w", runtime.GOOS, errors.ErrUnsupported)
}
