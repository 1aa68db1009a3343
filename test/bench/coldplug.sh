# Runs in the guest, for the script coldplug.
. /io/guest.sh
mv /usr/bin/udevadm /usr/bin/udevd
cp /io/devmgr /usr/bin/devmgr
ln -sf /usr/bin/udevadm /lib/systemd/systemd-udevd

coldplug() {
	udevadm trigger --type=devices --action=add && udevadm settle --timeout=120 || exit 1
}

# turn RULES DAEMON: the first coldplug is not timed, as it loads drivers or warms up.
turn() {
	ln -sf "$2" /usr/bin/udevadm
	/lib/systemd/systemd-udevd --daemon || exit 1
	coldplug
	quiet
	for _ in 1 2 3 4 5; do
		read -r start _ </proc/uptime
		coldplug
		read -r end _ </proc/uptime
		echo "$1 $2 $start $end" >>/tmp/rounds
	done
	udevadm control --exit || exit 1
}

preload
for _ in 1 2 3 4 5; do turn stock udevd && turn stock devmgr; done
: >/etc/udev/rules.d/85-hwclock.rules
for _ in 1 2 3; do turn masked udevd && turn masked devmgr; done
cp /tmp/rounds /io/
