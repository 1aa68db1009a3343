// Package configs holds the files that ship with devmgr: the default rules,
// which are embedded here, a sample configuration and service files. It has no API.
package configs

import (
	"embed"

	"github.com/devmgr/devmgr/internal/embedded"
)

//go:embed rules
var rules embed.FS

func init() { embedded.Rules = rules }
