package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"tandem/cmd/internal/cli"
)

// File is a path and the flag that gave it. "" is no file, and "-" is standard input or output.
type File struct{ Flag, Path string }

func (f File) String() string { return f.Flag + " " + f.Path }

func files(flag string, paths []string) []File {
	list := make([]File, len(paths))
	for i, path := range paths {
		list[i] = File{flag, path}
	}
	return list
}

// checkFiles refuses an output that is also an input or another output, under any name, and one
// that could not be written, so that a daemon does not truncate one file and then fail on the next.
func checkFiles(reads, writes []File) error {
	inputs, outputs := locate(reads, os.Stdin), locate(writes, os.Stdout)
	for i, out := range outputs {
		for _, in := range inputs {
			if out.same(in) {
				return cli.Usagef("%s would write over this daemon's own input, %s: choose another name", out, in)
			}
		}
		for _, other := range outputs[:i] {
			if out.same(other) || out.Path == "-" && other.Path == "-" {
				return cli.Usagef("%s and %s would write to the same file: give each its own", other, out)
			}
		}
	}
	for _, out := range outputs {
		if err := out.writable(); err != nil {
			return fmt.Errorf("cannot write %s: %w", out, err)
		}
	}
	return nil
}

// place is where a File really is.
type place struct {
	File
	info   fs.FileInfo // nil if it does not exist
	err    error       // why not
	target string      // the path at the end of any links
	folder fs.FileInfo // the target's; nil if it does not exist
}

func locate(list []File, standard *os.File) (places []place) {
	for _, f := range list {
		p := place{File: f}
		switch f.Path {
		case "":
			continue
		case "-":
			p.info, p.err = standard.Stat()
		default:
			p.info, p.err = os.Stat(f.Path)
			p.target = followLinks(f.Path)
			p.folder, _ = os.Stat(folderOf(p.target))
		}
		places = append(places, p)
	}
	return places
}

// followLinks follows the last part of a path, even to a file that does not exist yet.
func followLinks(path string) string {
	const mostLinks = 40 // as the kernel
	for range mostLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			next = folderOf(path) + next
		}
		path = next
	}
	return path
}

// folderOf ends in a slash. Unlike filepath.Dir it keeps "link/..", which only the kernel can resolve.
func folderOf(path string) string {
	if folder, _ := filepath.Split(path); folder != "" {
		return folder
	}
	return "./"
}

func (p place) same(q place) bool {
	if p.info != nil && q.info != nil {
		// Writing to a terminal, a socket or /dev/null destroys nothing.
		return os.SameFile(p.info, q.info) && p.info.Mode()&(fs.ModeCharDevice|fs.ModeSocket) == 0
	}
	return p.folder != nil && q.folder != nil && os.SameFile(p.folder, q.folder) &&
		filepath.Base(p.target) == filepath.Base(q.target)
}

func (p place) writable() error {
	switch {
	case p.Path == "-":
		return nil
	case p.info != nil && p.info.IsDir():
		return syscall.EISDIR
	case p.info != nil:
		return unix.Access(p.Path, unix.W_OK)
	case !errors.Is(p.err, fs.ErrNotExist):
		return errors.Unwrap(p.err)
	case p.folder == nil:
		return fmt.Errorf("no such folder: %s", folderOf(p.target))
	}
	return unix.Access(folderOf(p.target), unix.W_OK)
}
