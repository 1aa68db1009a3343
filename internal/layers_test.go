package internal_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// layers are those of docs/architecture.md, from the top. A package that is not
// named belongs to the last.
var layers = [][]string{
	{"tools"},
	{"cli"},
	{"record"},
	{"dryrun"},
	{"admin", "doctor", "explain", "fixture"},
	{"daemon", "control", "devdsock", "process"},
	{"pipeline", "config"},
	{"platform"},
	{"rules"},
	{"source"},
}

func layerOf(path string) int {
	top, _, _ := strings.Cut(filepath.ToSlash(path), "/")
	if i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, top) }); i >= 0 {
		return i
	}
	return len(layers)
}

func TestImportsPointDown(t *testing.T) {
	seen := 0
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			name, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			if name, own := strings.CutPrefix(name, "github.com/devmgr/devmgr/internal/"); own {
				if seen++; layerOf(name) < layerOf(path) {
					t.Errorf("%s imports %s, which is above it", path, name)
				}
			}
		}
		return nil
	})
	if err != nil || seen == 0 {
		t.Fatalf("saw %d imports: %v", seen, err)
	}
}
