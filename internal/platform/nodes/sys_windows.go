package nodes

import "io/fs"

func describe(info fs.FileInfo) (Access, Number) {
	return Access{Keep, Keep, int(info.Mode().Perm())}, Number{}
}
