// Package configs holds the files that ship with devmgr: the default rules,
// which are embedded here, a sample configuration and service files.
package configs

import "embed"

// Rules holds the default rules, in the folders rules/linux and rules/freebsd.
//
//go:embed rules
var Rules embed.FS
