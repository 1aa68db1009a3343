# Settings for "devmgr daemon". The file is optional, and so is each key; a flag
# overrides it. It is read when the daemon starts, from
#
#   /etc/devmgr/devmgr.yaml             on Linux
#   /usr/local/etc/devmgr/devmgr.yaml   on FreeBSD
#
# Each value below is the default, unless its comment says otherwise.

# The version of this file's format.
version: 1

# ---- The daemon's place

# manage: be the system's one device manager.
# beside: follow a running udevd or devd, and run only the rules that it does not.
# container: as manage, and make the nodes too, as /dev is no devtmpfs.
#mode: manage

# Handle the devices that are there at the start.
#coldplug: true

# Make the nodes, such as /dev/net/tun, whose opening loads a Linux module.
#static_nodes: true

# Read these in place of the kernel: [uevent:|devctl:|devfsd:]PATH.
#sources: []

# Serve devd's two sockets. By default, true on FreeBSD only.
#devd_sockets: false

# The device folder, sysfs, and the folder for sockets and the database, which
# on FreeBSD is /var/run by default.
#dev: /dev
#sys: /sys
#run: /run

# ---- Rules

# Load these in place of the system's: [udev:|devd:|devfsd:|devfs:|ir:]PATH, or
# default:linux or default:freebsd.
#rules: []

# When the built-in rules are loaded with the system's: always, never, or auto,
# which is when the system has no base rules.
#default_rules: auto

# The devfs ruleset to use, by name or number.
#ruleset: ""

# Follow udevd and devd where they differ from their manuals.
#compat: false

# With false, only numbers name users and groups.
#resolve_names: true

# The systemd release whose properties and interface names the builtins imitate.
# 0 follows hwdb.bin, and without that file the newest known.
#release: 0

# Run devmgr's own ata_id, scsi_id and cdrom_id rather than those in /lib/udev.
#builtin_helpers: true

# ---- Events

# How many events are handled at once. By default, twice the CPUs plus 16.
#workers: 24

# An event's programs get this signal when it has taken this long. 0s is never.
#event_timeout: 180s
#timeout_signal: 9

# Wait this long before each RUN, to find the module that hangs a boot.
#exec_delay: 0s

# Bytes of events that Linux may queue. When they overflow, devmgr scans again.
#receive_buffer: 134217728

# ---- The log

#log:
#  # debug, info, warning or error
#  level: info
#  # stderr or syslog
#  to: stderr
#  # text or json
#  format: text
