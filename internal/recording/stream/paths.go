package stream

import (
	"io/fs"
	"os"
	"strings"
)

// IsPipeOrDevice reports whether path is a pipe or a device, and so not a file on disk.
func IsPipeOrDevice(path string) bool {
	if path == Pipe || strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice|fs.ModeSocket) != 0
}

// Exists counts a broken link too.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// CutSuffix removes the first of the suffixes that name ends in, in any letter case.
func CutSuffix(name string, suffixes ...string) (stem string, found bool) {
	for _, suffix := range suffixes {
		if cut := len(name) - len(suffix); cut >= 0 && strings.EqualFold(name[cut:], suffix) {
			return name[:cut], true
		}
	}
	return name, false
}

// HasSuffix reports whether name ends in one of the suffixes, in any letter case.
func HasSuffix(name string, suffixes ...string) bool {
	_, found := CutSuffix(name, suffixes...)
	return found
}
