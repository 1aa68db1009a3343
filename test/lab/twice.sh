# shellcheck shell=bash
# Sourced by scripts that define `run IO_DIR [BINARY]`, which boots the guest.
cache=${LAB_CACHE:-${TMPDIR:-/tmp}/devmgr-lab}
"$(dirname "${BASH_SOURCE[0]}")/build-root"

# boot_both KEY BINARY leaves udevd's results in $want and BINARY's in $got. The
# udevd run is cached under KEY, unless LAB_FRESH is set.
boot_both() {
	want=$cache/udevd-$1 got=$cache/devmgr-$1
	[ -z "${LAB_FRESH:-}" ] && [ "$(cat "$want/status" 2>/dev/null)" = 0 ] || run "$want"
	for try in 1 2 3 4 5; do
		run "$got" "$2" || echo "the guest failed: see $got/log"
		cmp -s {"$want","$got"}/kernel.devices && break
		echo "before any daemon ran, the two kernels had numbered devices differently (boot $try of 5):"
		diff {"$want","$got"}/kernel.devices | head -n 6 || true
		[ $try = 5 ] || run "$want"
	done
}
