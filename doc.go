// Package devmgr embeds the device manager in a Go program, without cgo.
//
//   - [System.Devices] lists the devices that are there, and [System.Watch] follows
//     new events. A [Matcher] selects among either.
//   - [ReadEvents] reads a recording of Linux, FreeBSD or devfs events.
//   - [LoadRules] loads udev, devd, devfsd and devfs rules, and [Rules.Evaluate]
//     says what they would do with an event.
//   - [NewDaemon] carries that out.
//
// Only a [Daemon] changes the system or starts the rules' programs. Recordings and
// rules work on any system; the rest needs Linux or FreeBSD.
//
// Every string that comes from a device is untrusted. Later releases may add
// fields to the structs, so name the fields in a literal.
package devmgr
