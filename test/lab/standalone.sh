# Runs in the guest: scenario.sh, on a system that has nothing of udev's.
rm -rf /lib/udev /etc/udev /lib/systemd/* /usr/bin/udevadm /usr/bin/systemd-hwdb
cp /io/standalone /usr/bin/devmgr
ln -s devmgr /usr/bin/udevadm
mkdir -p /etc/udev/rules.d
cat >/lib/systemd/systemd-udevd <<'START'
#!/bin/sh
devmgr daemon 2>/io/daemon.log &
until devmgr status >/dev/null 2>&1; do kill -0 $! || exit 1; sleep 0.1; done
START
chmod +x /lib/systemd/systemd-udevd

status=0
check() { # WHAT COMMAND...
	what=$1
	shift
	"$@" || { echo "FAIL: $what" && status=1; }
}
mode() { [ "$(stat -c '%a %U:%G' "$1")" = "$2" ]; }

# What udevd's side of the comparison has no counterpart for.
extras() {
	check 'stdin has its link' test -L /dev/stdin
	check 'a static node has its mode' mode /dev/net/tun '666 root:root'
	check 'tun is not loaded yet' test ! -e /sys/module/tun
	check 'opening the node loads tun' sh -c 'true </dev/net/tun && test -e /sys/module/tun'
	check 'interfaces keep their names' test -e /sys/class/net/eth0

	check 'dmsetup returns' timeout 30 dmsetup create my--vg-data --uuid LVM-0001 --table '0 16384 linear /dev/loop0 0'
	check 'a volume of LVM has its link by then' test -b /dev/my-vg/data
	mkswap -L inner /dev/my-vg/data && udevadm settle
	check 'a volume is watched' test -b /dev/disk/by-label/inner
	timeout 30 dmsetup suspend my--vg-data
	udevadm trigger /sys/block/dm-0
	check 'a suspended volume is not read' udevadm settle --timeout=20
	check 'and keeps its label' test -b /dev/disk/by-label/inner
	check 'dmsetup resumes' timeout 30 dmsetup resume my--vg-data
	check 'dmsetup removes' timeout 30 dmsetup remove --retry my--vg-data
	check 'the link is gone by then' test ! -e /dev/my-vg
	check 'no semaphore is left' test "$(wc -l </proc/sysvipc/sem)" = 1
	# The server has a partition with two file systems' signatures, on purpose.
	check 'the daemon logged no fault' sh -c '! grep -iE "error|warn" /io/daemon.log | grep -v "/sdb12 .*blkid"'
}

udevadm() {
	case $1 in
	# The first state must come from the daemon's own scan.
	trigger) [ -e /io/1-coldplug.state ] || return 0 ;;
	control) extras ;;
	esac
	command udevadm "$@"
}

. /io/scenario.sh
exit $status
