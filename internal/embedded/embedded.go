// Package embedded passes the default rules from configs, the only package that
// can embed them, to the loader, so that configs need export nothing.
package embedded

import "embed"

// Rules has the folders rules/linux and rules/freebsd, once configs is imported.
var Rules embed.FS
