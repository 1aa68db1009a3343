package vocab

import (
	"cmp"
	"path"
	"strconv"
	"strings"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// freebsdState is what is remembered of devctl records.
type freebsdState struct {
	usbState
	// announced holds the devices that udev rules were told of: nodes by their
	// first file, others by kind and name.
	announced memo[string, *made]
	// drivers holds, by a name such as uftdi0, what its attach announced.
	drivers memo[string, []*made]
	// orphan is the input node of the record before, if it has no parent.
	orphan *made
}

// ueventsOfRecord returns the uevents for a devctl record. The caller holds mu.
func (m *Mapper) ueventsOfRecord(s device.Subject) []device.Subject {
	ev, b := s.Event, &m.freebsd
	system := ev.Vars.Get("system")
	if ev.Action == notify && (system == "DEVFS" || system == "GEOM") {
		return m.nodeUevents(s)
	}
	orphan := b.orphan
	b.orphan, b.latestInput = nil, nil
	switch ev.Action {
	case add, nomatch:
		return m.driverUevents(s, orphan)
	case remove:
		return m.detachUevents(s)
	default:
	}
	kind, record, values := findRecord(ev, USBDevice, USBInterface, Net, Mains, Battery)
	switch {
	case kind == nil:
		return nil
	case kind.Name == Net:
		return b.netUevents(s, record.Uevent, values)
	case kind.Subsystem == "usb":
		return b.usbUevents(s, kind, record.Uevent, values)
	}
	name := values.Get("name") // an ACPI path, whose names are padded with "_"
	values.Set("name", strings.TrimRight(name[strings.LastIndexByte(name, '.')+1:], "_"))
	return []device.Subject{build(kind, values, nil, nil).subject(record.Uevent)}
}

// isCensus reports whether a record was made up for a device that was already
// there. The order of such records says nothing of what belongs to what.
func isCensus(s device.Subject) bool { return s.Device != nil && s.Event.Raw == "" }

// findRecord returns the first record of the kinds that udev rules see ev as.
func findRecord(ev *event.Event, names ...KindName) (*Kind, *Record, event.Vars) {
	for _, name := range names {
		kind := KindOf(name)
		for i := range kind.Records {
			if r := &kind.Records[i]; r.Back != Never {
				if values, ok := r.read(ev, nil); ok {
					return kind, r, values
				}
			}
		}
	}
	return nil, nil, nil
}

// nodeUevents handles DEVFS and GEOM.
func (m *Mapper) nodeUevents(s device.Subject) []device.Subject {
	ev, b := s.Event, &m.freebsd
	f, ok := fileOf(ev)
	if !ok || fitsAny(sidekicks, f.name) {
		return nil
	}
	kind, values := f.onLinux()
	_, record, _ := findRecord(ev, kind.Name)
	if record == nil {
		return nil
	}
	files := filesOf(f.name)
	known, _ := b.announced.get(files[0])
	// A driver's record follows, which has the device's numbers too.
	if record.Back == Fallback && !f.block && (known.isOnUSB() || known == nil && b.devices.len() > 0) {
		return nil
	}
	if m.isEcho(echoKey{event.Uevent, files[0]}, utterance{string(record.Type), ev.Vars.Get("system") + " " + f.name}) {
		return nil
	}
	if known == nil || record.Uevent == add {
		if kind.Name == Input {
			values = KindOf(InputDevice).fromTree(values, s.Device)
		}
		known = buildBelow(kind, values, b.parentOfNode(s, kind, values, record.Uevent), files)
	}
	if record.Uevent == add && kind.Name == Input && !known.isOnUSB() && !isCensus(s) {
		b.orphan = known
	}
	view := b.announce(files[0], known, record.Uevent)
	if record.If.Key != "" {
		view.Event.Vars.Set(record.If.Key, string(record.If.Form))
	}
	return []device.Subject{view}
}

// filesOf returns all the files of the device that has a FreeBSD node.
func filesOf(name string) []string {
	for i := range namings {
		if row := &namings[i]; len(row.FreeBSD) > 1 {
			if values, ok := row.read(name, event.Devctl, nil); ok {
				return writeAll(row.FreeBSD, values)
			}
		}
	}
	return []string{name}
}

func (b *freebsdState) parentOfNode(s device.Subject, kind *Kind, values event.Vars, action event.Action) *made {
	if kind.Name == Partition {
		name := wholeDisk(s.Event.Node, "ps")
		if disk, ok := b.announced.get(name); ok {
			return disk
		}
		return diskOf(values, b.inTree(s.Device), []string{name})
	}
	if above := b.inTree(s.Device); above != nil || action != add {
		return above
	}
	if kind.Name == Disk && !fitsAny([]Form{"da{unit}", "cd{unit}"}, s.Event.Node) {
		return nil
	}
	return b.infer(kind)
}

// announce returns the uevent about d and keeps d for as long as it is there.
func (b *freebsdState) announce(key string, d *made, action event.Action) device.Subject {
	if action == remove {
		b.announced.forget(key)
	} else {
		b.announced.put(key, d)
	}
	return d.subject(action)
}

func (b *freebsdState) netUevents(s device.Subject, action event.Action, values event.Vars) []device.Subject {
	name := values.Get("name")
	oldKey := "net " + cmp.Or(values.Get("oldname"), name)
	if name == "" {
		return nil
	}
	kind := KindOf(Net)
	above := b.inTree(s.Device)
	if known, ok := b.announced.get(oldKey); ok && action != add {
		above = known.above
	} else if driver, _ := b.drivers.get(name); above == nil && len(driver) == 1 && driver[0].kind.Name == PCI {
		above = driver[0]
	} else if above == nil && action == add && stem(name) == "ue" {
		above = b.infer(kind)
	}
	b.announced.forget(oldKey)
	view := b.announce("net "+name, build(kind, kind.fromTree(values, s.Device), above, nil), action)
	if action == event.Move {
		view.Event.OldPath = path.Dir(view.Event.Path) + "/" + step(values.Get("oldname"))
		view.Event.Vars.Set("DEVPATH_OLD", view.Event.OldPath)
	}
	return []device.Subject{view}
}

// driverUevents handles "+" and "?".
func (m *Mapper) driverUevents(s device.Subject, orphan *made) []device.Subject {
	ev, b := s.Event, &m.freebsd
	above := b.interfaceOfRecord(ev)
	var views []device.Subject
	if ev.Action == add && above != nil {
		child := driverOf(ev.Driver).Child
		if child == Input && orphan != nil {
			// The driver was loaded later than its device came.
			adopted := buildBelow(orphan.kind, orphan.values, above, orphan.files)
			views = append(views, b.announce(adopted.files[0], adopted, change))
		} else if !isCensus(s) {
			b.expect(child, above)
		}
	}
	devices := b.devicesOfDriver(s, above)
	for _, d := range devices {
		action := add
		if _, ok := b.announced.get(d.key()); ok && d.kind.Name == PCI && ev.Action == add {
			action = bind // it was added when it had no driver
		}
		views = append(views, b.announce(d.key(), d, action))
	}
	if ev.Action == add && len(devices) > 0 {
		b.drivers.put(ev.Name, devices)
	}
	return views
}

// detachUevents handles "-", which may lack what the attach said.
func (m *Mapper) detachUevents(s device.Subject) []device.Subject {
	b := &m.freebsd
	above := b.interfaceOfRecord(s.Event)
	b.giveUp(above)
	devices, ok := b.drivers.get(s.Event.Name)
	if !ok {
		devices = b.devicesOfDriver(s, above)
	}
	b.drivers.forget(s.Event.Name)
	var views []device.Subject
	for _, d := range devices {
		if len(d.files) == 0 || !m.isEcho(echoKey{event.Uevent, d.key()}, utterance{"DESTROY", "-"}) {
			views = append(views, b.announce(d.key(), d, remove))
		}
	}
	return views
}

// key is the device's name in freebsdState.announced.
func (m *made) key() string {
	if len(m.files) > 0 {
		return m.files[0]
	}
	return string(m.kind.Name) + " " + m.dev.Name()
}

// devicesOfDriver returns the Linux devices that a driver's record stands for.
func (b *freebsdState) devicesOfDriver(s device.Subject, above *made) []*made {
	ev := s.Event
	if ev.Vars.Get("ttyname") != "" {
		return serialPorts(ev, above)
	}
	if pci := pciDevice(ev.Vars, ev.Driver); pci != nil {
		return []*made{pci}
	}
	kind, _, values := findRecord(ev, Hidraw, SoundCard)
	switch {
	case kind == nil:
		return nil
	case kind.Name == Hidraw:
		own := event.Pairs("unit", values.Get("unit"), "node", "hidraw"+values.Get("unit"))
		if above == nil && values.Get("vendor") != "" { // on another bus than USB
			above = build(KindOf(HID), values, nil, nil)
		}
		return []*made{buildBelow(kind, own, above, []string{ev.Name})}
	}
	if above = b.inTree(s.Device); above == nil && ev.Action == add && ev.Subsystem == "uaudio" {
		above = b.infer(kind)
	}
	return []*made{build(kind, values, above, nil)}
}

// pciDevice returns the PCI device that vars describe, or nil.
func pciDevice(vars event.Vars, driver string) *made {
	values := readRecordWords(event.Pairs("domain", "0", "pcibus", "0"), pciVars, vars)
	if values.Get("slot") == "" || values.Get("function") == "" || values.Get("pcivendor") == "" {
		return nil
	}
	values.Set("driver", driverOf(driver).Linux)
	return build(KindOf(PCI), values, nil, nil)
}

// maxPorts is the most ports that FreeBSD's ucom gives one device.
const maxPorts = 256

// serialPorts returns the ports of a record with ttyname=U0. Several are
// U0.0, U0.1 and so on.
func serialPorts(ev *event.Event, above *made) []*made {
	name, ok := Form("U{unit}").Read(ev.Vars.Get("ttyname"))
	if !ok {
		return nil
	}
	prefix := "ttyUSB"
	if ev.Driver == "umodem" {
		prefix = "ttyACM"
	}
	ports := make([]*made, min(max(number(ev.Vars.Get("ttyports")), 1), maxPorts))
	for i := range ports {
		suffix, index := "U"+name.Get("unit"), strconv.Itoa(i)
		if len(ports) > 1 {
			suffix += "." + index
		}
		unit := strconv.Itoa(number(name.Get("unit")) + i)
		values := event.Pairs("unit", unit, "node", prefix+unit, "portnumber", index)
		ports[i] = buildBelow(KindOf(USBSerial), values, above, []string{"cua" + suffix, "tty" + suffix})
	}
	return ports
}
