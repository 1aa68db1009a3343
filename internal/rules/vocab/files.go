package vocab

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// The type bits of st_mode.
const (
	modeType  = 0o170000
	modeChar  = 0o020000
	modeBlock = 0o060000
	modeLink  = 0o120000
)

// file is an event reduced to a node that came, went or changed.
type file struct {
	name   string
	action event.Action
	// words is the origin in whose words the name is.
	words event.Origin
	known event.Vars // for Rename
	block bool
	// isNode is false for a link or a folder.
	isNode bool
}

// fileOf returns the node that an event of any origin is about.
func fileOf(ev *event.Event) (file, bool) {
	f := file{name: ev.Node, action: ev.Action, words: ev.Origin, isNode: true}
	switch ev.Origin {
	case event.Uevent:
		f.block = ev.Subsystem == "block"
		f.known = scsiAddress(ev.Path, event.Pairs("subsystem", ev.Subsystem))
	case event.Devctl:
		if system := ev.Vars.Get("system"); ev.Action != notify || system != "DEVFS" && system != "GEOM" {
			return f, false
		}
		f.block = ev.Vars.Get("system") == "GEOM"
		switch ev.Vars.Get("type") {
		case "CREATE":
			f.action = add
		case "DESTROY":
			f.action = remove
		}
	case event.Devfsd:
		mode, _ := strconv.ParseUint(ev.Vars.Get("mode"), 8, 32) // 0 if there is none
		f.block = mode&modeType == modeBlock
		f.isNode = f.block || mode&modeType == modeChar
		f.known = ev.Vars
		f.words = firstToName(f.name, event.Devfsd, event.Uevent, event.Devctl) // a scan meets today's names
	case event.Entry:
		f.block = ev.Vars.Get("type") == "disk"
		f.words = firstToName(f.name, event.Devctl, event.Uevent)
	}
	return f, f.name != ""
}

// firstToName returns the first origin that has a node of that name.
func firstToName(name string, origins ...event.Origin) event.Origin {
	for _, origin := range origins {
		if row, _ := namingOf(name, origin, nil); row != nil {
			return origin
		}
	}
	return origins[0]
}

// scsiAddress appends the address that a devpath has as a folder H:B:T:L.
func scsiAddress(devpath string, values event.Vars) event.Vars {
	for part := range strings.SplitSeq(devpath, "/") {
		if strings.Count(part, ":") == 3 {
			if more, ok := Form("{host}:{channel}:{target}:{lun}").read(part, values); ok {
				return more
			}
		}
	}
	return values
}

// entryViews returns the entry of the device folder, under its real name. Every
// uevent but a removal is an Add, since udev rules set permissions anew each time.
func entryViews(s device.Subject) []device.Subject {
	f, ok := fileOf(s.Event)
	switch {
	case !ok, s.Event.Origin == event.Devctl && s.Event.Vars.Get("system") != "DEVFS":
		return nil
	case f.action == add, f.action == remove:
	case s.Event.Origin == event.Uevent:
		f.action = add
	default:
		return nil
	}
	typ := ""
	switch row, _ := namingOf(f.name, f.words, f.known); {
	case f.block:
		typ = "disk"
	case s.Event.Origin == event.Uevent && s.Event.Subsystem == "tty":
		typ = "tty"
	case row != nil && f.isNode:
		typ = row.Type
	}
	return []device.Subject{{Event: &event.Event{
		Origin: event.Entry, Action: f.action, Seq: s.Event.Seq, Path: s.Event.Path,
		Name: path.Base(f.name), Node: f.name, Vars: event.Pairs("type", typ),
	}}}
}

// devfsdViews returns the REGISTER or UNREGISTER of a node under its devfs
// name, and of the links that devfs made for it.
func (m *Mapper) devfsdViews(s device.Subject) []device.Subject {
	ev := s.Event
	f, ok := fileOf(ev)
	if !ok || f.action != add && f.action != remove || f.words == event.Devctl && fitsAny(sidekicks, f.name) {
		return nil
	}
	files := []string{f.name}
	names, row := Rename(f.name, f.words, event.Devfsd, f.known)
	if row == nil {
		names = files
	} else if f.words == event.Devctl && len(row.FreeBSD) > 1 {
		twins, _ := Rename(names[0], event.Devfsd, event.Devctl, nil)
		files = append(files, slices.DeleteFunc(twins, func(name string) bool { return name == f.name })...)
	}
	if ev.Origin == event.Devctl && m.repeats(names[0], f, ev) {
		return nil
	}
	mode, _ := strconv.ParseUint(cmp.Or(ev.Vars.Get("DEVMODE"), "600"), 8, 12) // the kernel writes octal
	if mode |= modeChar; f.block || row != nil && row.Type == "disk" {
		mode |= modeBlock
	}
	views := make([]device.Subject, len(names))
	for i, name := range names {
		views[i] = device.Subject{Event: registration(ev, f.action, name, mode), Nodes: files}
		mode = modeLink | 0o777
	}
	return views
}

func (m *Mapper) repeats(name string, f file, ev *event.Event) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.isEcho(echoKey{event.Devfsd, name}, utterance{string(f.action), ev.Vars.Get("system") + " " + f.name})
}

func registration(cause *event.Event, action event.Action, name string, mode uint64) *event.Event {
	value := func(key string) string { return cmp.Or(cause.Vars.Get(key), "0") }
	return &event.Event{
		Origin: event.Devfsd, Action: action, Seq: cause.Seq, Path: cause.Path, Name: path.Base(name), Node: name,
		Vars: event.Pairs("mode", strconv.FormatUint(mode, 8), "major", value("MAJOR"), "minor", value("MINOR"),
			"uid", value("DEVUID"), "gid", value("DEVGID")),
	}
}

// viewsOfFile returns the uevent or the devctl records for an event that tells
// only of a file: devfsd's, or an entry.
func viewsOfFile(s device.Subject, origin event.Origin) []device.Subject {
	f, ok := fileOf(s.Event)
	if !ok || !f.isNode || f.action != add && f.action != remove || f.name == ".devfsd" {
		return nil
	}
	kind, values := f.onLinux()
	if origin == event.Devctl {
		if !f.block {
			kind = KindOf(Node)
		}
		return kind.records(f.action, event.Pairs("node", f.name), nil)
	}
	if f.words == event.Devctl && fitsAny(sidekicks, f.name) {
		return nil
	}
	var above *made
	if kind.Name == Partition {
		above = diskOf(values, nil, nil)
	}
	return []device.Subject{build(kind, values, above, []string{f.name}).subject(f.action)}
}

// onLinux returns what the file would be on Linux: its kind, and the fields of
// its name with "node" and "subsystem". One that the table lacks keeps its name.
func (f file) onLinux() (*Kind, event.Vars) {
	for i := range namings {
		row := &namings[i]
		if row.Linux == "" {
			continue
		}
		if values, ok := row.read(f.name, f.words, f.known); ok {
			node, _ := row.Linux.Write(values) // the columns of a row have the same fields
			return KindOf(row.Kind), append(values, event.Pairs("node", node, "subsystem", row.Subsystem)...)
		}
	}
	values := slices.Concat(f.known, event.Pairs("node", f.name, "subsystem", "devfs"))
	if f.block {
		return KindOf(Disk), values
	}
	return KindOf(Node), values
}

// diskOf makes up the disk that a partition lies on.
func diskOf(partition event.Vars, above *made, files []string) *made {
	node := wholeDisk(partition.Get("node"), "p")
	return build(KindOf(Disk), event.Pairs("node", node), above, files)
}

// wholeDisk drops a partition's number, and the separator that follows a digit.
func wholeDisk(partition, separators string) string {
	name := stem(partition)
	if n := len(name); n > 1 && strings.Contains(separators, name[n-1:]) && device.Number(name[:n-1]) != "" {
		return name[:n-1]
	}
	return name
}
