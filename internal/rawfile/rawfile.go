// Package rawfile reads and writes small files with the fewest system calls.
// Package os makes several more for each, and a coldplug opens tens of thousands.
package rawfile

// Holds reports whether a file has exactly this text, and these permission bits
// and sticky bit.
func Holds(path string, text []byte, mode uint32) bool {
	if has, ok := Mode(path); !ok || has&0o7777 != mode {
		return false
	}
	has, err := Read(path, len(text)+1)
	return err == nil && has == string(text)
}

// Exists reports whether there is a file at path, following links.
func Exists(path string) bool {
	_, ok := Mode(path)
	return ok
}
