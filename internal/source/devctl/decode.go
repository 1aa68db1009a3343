// Package devctl reads the records of FreeBSD's devctl(4): from the device,
// from devd's sockets, from a FIFO or from a recording.
//
//	+NAME at LOCATION PNPINFO on PARENT        a driver attached
//	-NAME at LOCATION PNPINFO on PARENT        a driver detached
//	? at LOCATION PNPINFO on PARENT            no driver wants the device
//	!system=S subsystem=U type=T PAIRS         anything else
//
// LOCATION, PNPINFO and PAIRS are name=value pairs. As in devd, the first word
// that is no pair ends the variables; it is still there in "*" and "_".
package devctl

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/devmgr/devmgr/internal/device"
	"github.com/devmgr/devmgr/internal/event"
)

// Decode turns one record, with or without its newline, into an event with the
// variables that devd would set. Event.Raw is the record without that newline.
func Decode(record string) (*event.Event, error) {
	var d Decoder
	return d.Decode(record)
}

// Decoder decodes a stream of records faster than Decode does, by cutting its
// events from shared blocks of memory. The zero value is ready.
type Decoder struct {
	batch  int // events to a block; it grows, so that a quiet source stays small
	events []event.Event
	vars   event.Vars
	text   strings.Builder // times and paths
	second int64
	digits string // of second
}

// maxBatch keeps a block, which lives as long as any event in it, near 16 KiB.
const maxBatch = 32

// newEvent returns an event with room for n variables.
func (d *Decoder) newEvent(n int) *event.Event {
	if len(d.events) == 0 {
		d.batch = min(2*d.batch+1, maxBatch)
		d.events = make([]event.Event, d.batch)
	}
	if len(d.vars) < n {
		d.vars = make(event.Vars, n+(d.batch-1)*15)
	}
	ev := &d.events[0]
	d.events, ev.Vars, d.vars = d.events[1:], d.vars[:0:n], d.vars[n:]
	return ev
}

func (d *Decoder) keep(text []byte) string {
	if d.text.Cap()-d.text.Len() < len(text) {
		d.text.Reset()
		d.text.Grow(len(text) + (d.batch-1)*32)
	}
	d.text.Write(text)
	return d.text.String()[d.text.Len()-len(text):]
}

// Decode is the function Decode. The event stays valid after later calls.
func (d *Decoder) Decode(record string) (*event.Event, error) {
	raw := strings.TrimSuffix(record, "\n")
	text := strings.TrimRight(raw, "\n")
	action, err := kind(text)
	if err != nil {
		return nil, err
	}
	room := 3 + strings.Count(text, "=")
	if action != event.Notify {
		room += 2 // device-name and bus
	}
	ev := d.newEvent(room)
	ev.Origin, ev.Action, ev.Raw, ev.Vars = event.Devctl, action, raw, ev.Vars[:3]
	whole := unescape(text)
	ev.Vars[0] = event.Var{Key: "*", Value: whole}
	ev.Vars[1] = event.Var{Key: "_", Value: whole[1:]}
	if action == event.Notify {
		ev.Vars, _ = appendPairs(ev.Vars, text[1:])
		describeNotice(ev)
	} else {
		splitDevice(ev, text[1:])
	}

	var space [96]byte
	made := d.appendTime(space[:0], time.Now())
	split := len(made)
	both := d.keep(appendPath(made, ev))
	ev.Vars[2] = event.Var{Key: "timestamp", Value: both[:split]}
	ev.Path, d.digits = both[split:], both[:split-len(".000000")]
	return ev, nil
}

func kind(text string) (event.Action, error) {
	if text == "" {
		return "", errors.New("the record is empty")
	}
	var action event.Action
	switch text[0] {
	case '!':
		return event.Notify, nil
	case '+':
		action = event.Add
	case '-':
		action = event.Remove
	case '?':
		action = event.Nomatch
	default:
		return "", fmt.Errorf("a devctl record starts with +, -, ? or !, and this one is %.40q", text)
	}
	if strings.IndexByte(text, ' ') < 0 {
		return "", fmt.Errorf(`the record %.40q is cut short: " at LOCATION on PARENT" must follow`, text)
	}
	return action, nil
}

// splitDevice reads "NAME at PAIRS on PARENT".
func splitDevice(ev *event.Event, text string) {
	name, rest, _ := strings.Cut(text, " ")
	if ev.Action != event.Nomatch {
		ev.Name = unescape(name)
		ev.Driver = stem(ev.Name)
		ev.Vars = append(ev.Vars, event.Var{Key: "device-name", Value: ev.Name})
	}
	ev.Vars, rest = appendPairs(ev.Vars, strings.TrimPrefix(skipSpace(rest), "at "))
	if parent, ok := strings.CutPrefix(skipSpace(rest), "on "); ok {
		ev.Vars = append(ev.Vars, event.Var{Key: "bus", Value: unescape(parent)})
		ev.Subsystem = stem(parent)
	}
	ev.Node = ev.Vars.Get("cdev")
}

// stem drops the unit number from a device's name.
func stem(name string) string { return name[:len(name)-len(device.Number(name))] }

// Pairs reads the name=value pairs that text starts with, such as a device's
// location or its plug-and-play information.
func Pairs(text string) event.Vars {
	vars, _ := appendPairs(nil, text)
	return vars
}

func appendPairs(vars event.Vars, text string) (_ event.Vars, rest string) {
	escapes := strings.Contains(text, `\"`)
	for {
		n := 0
		for n < len(text) && nameBytes[text[n]] {
			n++
		}
		if n == len(text) || text[n] != '=' {
			return vars, text
		}
		value, after, ok := cutValue(text[n+1:])
		if !ok {
			return vars, text
		}
		if escapes {
			value = unescape(value)
		}
		vars = append(vars, event.Var{Key: text[:n], Value: value})
		text = skipSpace(after)
	}
}

func cutValue(text string) (value, rest string, ok bool) {
	if text == "" || text[0] != '"' {
		n := 0
		for n < len(text) && !isSpace(text[n]) {
			n++
		}
		return text[:n], text[n:], true
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '"':
			return text[1:i], text[i+1:], true
		case '\\':
			// devd skips only a quote here, so that a value ending in \\ runs on
			// and the next one is read as pairs of the device's choosing.
			i++
		}
	}
	return "", "", false
}

// unescape undoes \" and, like devd, leaves \\ doubled.
func unescape(value string) string {
	if strings.IndexByte(value, '\\') < 0 {
		return value
	}
	return strings.ReplaceAll(value, `\"`, `"`)
}

// appendTime writes seconds, a dot and six digits.
func (d *Decoder) appendTime(b []byte, t time.Time) []byte {
	if d.digits != "" && t.Unix() == d.second {
		b = append(b, d.digits...)
	} else {
		b, d.second = strconv.AppendInt(b, t.Unix(), 10), t.Unix()
	}
	dot := len(b)
	b = strconv.AppendInt(b, int64(1e6+t.Nanosecond()/1e3), 10)
	b[dot] = '.'
	return b
}

func skipSpace(text string) string {
	for text != "" && isSpace(text[0]) {
		text = text[1:]
	}
	return text
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || '\t' <= c && c <= '\r') }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

var nameBytes = func() (name [256]bool) {
	for c := range name {
		name[c] = isLetter(byte(c)) || isDigit(byte(c)) || c == '_' || c == '-'
	}
	return name
}()
