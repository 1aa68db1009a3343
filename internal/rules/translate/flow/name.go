package flow

import (
	"strings"

	"github.com/devmgr/devmgr/internal/event"
	"github.com/devmgr/devmgr/internal/rules"
)

// Name returns what a condition tests, in the words of the program's format.
func (w *World) Name(c *rules.Cond) string {
	key := c.Key.String()
	switch {
	case c.Field == rules.Media:
		return "media-type"
	case c.Field == rules.Var && w.Program.Origin == event.Entry:
		return key
	case c.Field == rules.Var, c.Field == rules.Environ, c.Field == rules.Const && w.Program.Origin != event.Uevent:
		return "$" + key
	case w.Program.Origin != event.Uevent:
		return "the " + strings.ReplaceAll(string(c.Field), "node", "name")
	case c.Probe != "":
		return probeName(c.Probe)
	}
	name := udevName(c.Field)
	if c.Ancestor {
		name += "S"
	}
	if key != "" && c.Field != rules.Result {
		name += "{" + key + "}"
	}
	return name
}

func udevName(field rules.Field) string {
	switch field {
	case rules.Name:
		return "KERNEL"
	case rules.Path:
		return "DEVPATH"
	case rules.Property:
		return "ENV"
	case rules.Link:
		return "SYMLINK"
	case rules.NewName:
		return "NAME"
	case rules.Major, rules.Minor, rules.SysRoot, rules.ParentNode, rules.AncestorName, rules.AncestorDriver:
		return "the " + strings.ReplaceAll(string(field), "-", " ")
	default:
		return strings.ToUpper(string(field))
	}
}

func probeName(probe rules.Probe) string {
	switch probe {
	case rules.ProbeFile:
		return "TEST"
	case rules.ProbeProgram:
		return "PROGRAM"
	case rules.ImportStored:
		return "IMPORT{db}"
	default:
		return "IMPORT{" + strings.TrimPrefix(string(probe), "import-") + "}"
	}
}
