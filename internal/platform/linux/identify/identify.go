// Package identify runs udev's identification helpers in process: ata_id,
// scsi_id, cdrom_id, v4l_id, fido_id and mtd_probe.
package identify

import (
	"context"
	"errors"
	"fmt"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// Call is one run of a helper.
type Call struct {
	Args       []string      // without the program's name
	Properties event.Vars    // the event's, which the real program has as its environment
	Device     device.Device // the event's device
	Sys, Dev   string        // the sysfs and device folders
}

// Program is a helper. It returns its standard output, also together with an
// error. The error is an *ExitError where the real program would have failed,
// or wraps ErrUnsupported.
type Program func(ctx context.Context, c Call) ([]byte, error)

// ErrUnsupported means that the call needs the real program, for a flag that
// is not built in, say. Nothing has been sent to the device.
var ErrUnsupported = errors.New("not built in")

// ExitError is a helper's failure.
type ExitError struct {
	Status int // as the real program exits; never 0
	Err    error
}

func (e *ExitError) Error() string { return fmt.Sprintf("exit status %d: %v", e.Status, e.Err) }

func (e *ExitError) Unwrap() error { return e.Err }

// Lookup returns the helper that rules call by this bare name.
func Lookup(_ string) (Program, bool) { return nil, false }
