# The .deb and the .apk. They have no scripts and no conflicts, so installing one
# changes nothing about the running device manager.
name: devmgr
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: admin
maintainer: the devmgr authors
license: BSD-2-Clause
description: |
  device manager that runs udev, devd, devfsd and devfs rules
  One static binary that can run beside udevd or take its place, and that
  checks, explains and translates rules. Installing it enables nothing.
contents:
  - src: ${PACKAGE_TREE}/usr
    dst: /usr
    type: tree
    expand: true
