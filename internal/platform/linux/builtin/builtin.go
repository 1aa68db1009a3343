// Package builtin holds the helpers that udev rules reach through
// IMPORT{builtin} and RUN{builtin}. They give the properties and have the
// effects of those in the systemd release that Options names.
package builtin

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// The range of systemd releases whose builtins are imitated.
const (
	OldestRelease = 252
	NewestRelease = 257
)

// ErrNotApplicable marks a failure that only means "nothing to say about this
// device". The IMPORT fails, and nothing needs to be logged.
var ErrNotApplicable = errors.New("does not apply to this device")

// Options configure a Set. The zero value describes the running system.
type Options struct {
	// Sys and Dev are where sysfs and the device folder are; by default /sys
	// and /dev.
	Sys, Dev string
	// Root is put before every other path: hwdb.bin, .link files, modules,
	// modprobe.d, machine-id, /run and /proc.
	Root string
	// Release is the systemd release to imitate. 0 means the one that wrote the
	// system's hwdb.bin, else NewestRelease.
	Release int
	// Cmdline looks up a kernel argument; one without "=" has the value "".
	// If nil, Root/proc/cmdline is read.
	Cmdline func(key string) (value string, ok bool)
	// Log may be nil.
	Log *slog.Logger
}

// Call is the event that a builtin runs for.
type Call struct {
	Context context.Context
	Event   *event.Event
	Device  device.Device
	// Properties returns the event's properties as the rules have left them so
	// far. The result is only read, and not kept. If nil, Event.Vars is used.
	Properties func() event.Vars
	// Stored returns what the database holds on another device. It may be nil.
	Stored func(d device.Device) event.Vars
	// DryRun computes properties, but changes nothing and loads no module.
	DryRun bool
	// Exec runs a program to its end, with exactly the environment given. It
	// serves modprobe.d's install lines, which fail if it is nil.
	Exec func(ctx context.Context, argv, env []string) error
}

// Set is the builtins together with what they have loaded. It is safe for
// concurrent use.
type Set struct{ opt Options }

// New returns a Set. Files are read when a builtin first needs them.
func New(opt Options) *Set { return &Set{opt: opt} }

// Names lists the builtins that Run provides, sorted.
func Names() []string {
	return []string{
		"blkid", "btrfs", "hwdb", "input_id", "keyboard", "kmod", "net_driver",
		"net_id", "net_setup_link", "path_id", "uaccess", "usb_id",
	}
}

// Run runs the builtin argv[0] and returns the properties to set, in order. A
// property with an empty value is set to the empty string. Properties that
// come with an error are set too, although the IMPORT fails.
func (s *Set) Run(c *Call, argv []string) (event.Vars, error) {
	return nil, fmt.Errorf("builtin %q: %w", argv, errors.ErrUnsupported)
}

// Release returns the systemd release that is imitated.
func (s *Set) Release() int { return NewestRelease }

// Stale reports whether a file that was read has changed since.
func (s *Set) Stale() bool { return false }

// Reload forgets what was read. Calls under way end with the old files.
func (s *Set) Reload() {}

// Close releases the Set's sockets.
func (s *Set) Close() error { return nil }
