# The .deb and the .apk. They have no scripts and no conflicts, so installing one
# changes nothing about the running device manager.
name: devmgr
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: admin
maintainer: the devmgr authors
license: BSD-2-Clause
# One line, as an .apk can hold no more.
description: device manager that runs udev, devd, devfsd and devfs rules
contents:
  - src: ${PACKAGE_TREE}/usr
    dst: /usr
    type: tree
    expand: true
