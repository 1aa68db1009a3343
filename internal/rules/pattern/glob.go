package pattern

import "path"

// Fnmatch matches s against a Glob without compiling it.
func Fnmatch(glob, s string) bool {
	ok, _ := path.Match(glob, s)
	return ok
}
