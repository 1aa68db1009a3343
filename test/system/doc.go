// Package system tests the real binary against the real kernel.
//
// Each test runs again as the first process of private user, network, mount and
// pid namespaces, with empty file systems over /dev, /run and /sys. It makes up
// devices in that /sys and has the kernel announce them to its own network
// namespace alone. A test of real interfaces mounts sysfs read-only, so that no
// test can change the machine.
package system
