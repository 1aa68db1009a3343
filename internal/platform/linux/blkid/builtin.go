// Package blkid identifies what a block device holds, as udev's blkid builtin does.
package blkid

import (
	"context"
	"errors"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// Call is one run of the builtin.
type Call struct {
	Node    string        // the file to read
	Args    []string      // those after the word "blkid"
	Device  device.Device // the event's device; a partition's entry is found through its parent
	Sys     string        // the sysfs folder
	Dev     string        // the device folder, which holds the parent's node
	Release int           // the systemd release to imitate
	// RootUUID is the parent's ID_PART_GPT_AUTO_ROOT_UUID, as rules imported it into the event.
	RootUUID string
}

// Builtin returns the ID_FS_* and ID_PART_* properties of a block device.
// Finding nothing is no error.
func Builtin(_ context.Context, _ Call) (event.Vars, error) {
	return nil, errors.ErrUnsupported
}
