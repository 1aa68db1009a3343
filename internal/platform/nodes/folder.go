// Package nodes changes a device folder: the permissions of its nodes and the
// links to them. Every path is resolved inside the folder, so no name, and no
// link on the way to it, can lead out.
package nodes

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"sync"
	"time"

	"github.com/devmgr/devmgr/internal/inode"
)

// Folder is a device folder. It is safe for concurrent use.
type Folder struct {
	path    string
	root    *os.Root
	journal Journal

	mu     sync.Mutex // also orders making and pruning folders
	claims map[claimKey]*claim
	links  map[string][]*claim // ascending; the last holds the link
	clock  uint64
}

// Open opens the device folder at dir. The journal may be nil.
func Open(dir string, journal Journal) (*Folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fmt.Errorf("device folder: %w", err)
	}
	return &Folder{path: dir, root: root, journal: journal, claims: map[claimKey]*claim{}, links: map[string][]*claim{}}, nil
}

// Close releases the folder.
func (f *Folder) Close() error { return f.root.Close() }

// Keep is an owner, group or mode that is left as it is.
const Keep = -1

// Access is an owner, a group and permission bits.
type Access struct{ UID, GID, Mode int }

// Number identifies a device to the kernel. The zero value is "not known".
type Number struct {
	Block        bool
	Major, Minor uint32
}

// SetAccess changes a node's owner, group and mode and touches it. A node that
// has gone, or that now belongs to another number, is left alone.
func (f *Folder) SetAccess(node string, number Number, want Access) error {
	info, err := f.root.Stat(node)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	have, found := describe(info)
	if number != (Number{}) && info.Mode()&fs.ModeDevice != 0 && found != number {
		return nil
	}
	if want.Mode == Keep {
		want.Mode = have.Mode
	}
	if want.UID != Keep && want.UID != have.UID || want.GID != Keep && want.GID != have.GID {
		// Neither the old owner nor the new gets more than it should on the way.
		if both := have.Mode & want.Mode; both != have.Mode {
			if err := f.root.Chmod(node, fileMode(both)); err != nil {
				return err
			}
		}
		err, have.Mode = f.root.Chown(node, want.UID, want.GID), Keep
	}
	if want.Mode != have.Mode {
		err = errors.Join(err, f.root.Chmod(node, fileMode(want.Mode)))
	}
	now := time.Now()
	_ = f.root.Chtimes(node, now, now) // only a hint to programs that watch for new media
	return err
}

func describe(info fs.FileInfo) (Access, Number) {
	i := inode.Of(info)
	return Access{int(i.UID), int(i.GID), int(i.Mode & inode.PermMask)}, Number{i.Type() == inode.Block, i.Major, i.Minor}
}

func fileMode(bits int) fs.FileMode { return inode.FileMode(uint32(bits)) }

// Make makes a node with the given permission bits, unless the right one is there.
func (f *Folder) Make(node string, number Number, mode int) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if info, err := f.root.Lstat(node); err == nil {
		if _, found := describe(info); found == number || info.Mode()&fs.ModeDevice == 0 {
			return nil
		}
		if err := f.root.Remove(node); err != nil {
			return err
		}
	}
	if err := f.root.MkdirAll(path.Dir(node), 0o755); err != nil {
		return err
	}
	dir, err := f.root.Open(path.Dir(node))
	if err != nil {
		return err
	}
	defer dir.Close()
	kind := uint32(inode.Char)
	if number.Block {
		kind = inode.Block
	}
	if err := inode.Make(dir, path.Base(node), inode.Info{Mode: kind, Major: number.Major, Minor: number.Minor}); err != nil {
		return &fs.PathError{Op: "mknod", Path: f.path + "/" + node, Err: err}
	}
	return f.root.Chmod(node, fileMode(mode))
}

// Unmake removes a node, if it has that number.
func (f *Folder) Unmake(node string, number Number) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if info, err := f.root.Lstat(node); err == nil && info.Mode()&fs.ModeDevice != 0 {
		if _, found := describe(info); found == number {
			return f.removeLocked(node)
		}
	}
	return nil
}

// removeLocked removes a file and the folders that this leaves empty.
func (f *Folder) removeLocked(name string) error {
	if err := f.root.Remove(name); err != nil {
		return err
	}
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if !f.pruneLocked(dir) {
			break
		}
	}
	return nil
}

// pruneLocked removes a folder, and reports whether it was empty.
func (f *Folder) pruneLocked(dir string) bool {
	info, err := f.root.Lstat(dir)
	return err == nil && info.IsDir() && f.root.Remove(dir) == nil
}

// Label gives a node a label of a Linux security module, selinux or smack.
func (f *Folder) Label(node, module, label string) error {
	attribute := "security.selinux"
	switch module {
	case "selinux":
	case "smack":
		attribute = "security.SMACK64"
	default:
		return fmt.Errorf("unknown security module %q", module)
	}
	if _, err := f.root.Lstat(node); err != nil {
		return err
	}
	if err := setAttribute(f.path+"/"+node, attribute, label); err != nil {
		return fmt.Errorf("%s label of %s: %w", module, node, err)
	}
	return nil
}
