package results

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// File is replaced whole or not at all, unless it is a pipe or a device.
type File struct {
	Path   string
	Stream bool // a pipe or a device
}

// NewFile finds out whether path can be written, and leaves it as it is.
func NewFile(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder: name a file", path)
	} else if err == nil && !info.Mode().IsRegular() {
		return &File{path, true}, nil
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	f := &File{Path: path}
	trial, err := f.stage(nil)
	if err != nil {
		return nil, err
	}
	return f, os.Remove(trial)
}

// stage writes data beside the file, and returns the copy's path.
func (f *File) stage(data []byte) (string, error) {
	staged := filepath.Join(filepath.Dir(f.Path), fmt.Sprintf(".tandem-%016x", rand.Uint64()))
	err := os.WriteFile(staged, data, 0o666)
	if pathErr, failed := errors.AsType[*fs.PathError](err); failed {
		_ = os.Remove(staged) // it may never have been made
		return "", fmt.Errorf("cannot write %s: %w", f.Path, pathErr.Err)
	}
	return staged, err
}

// Write replaces the file with what render writes.
func (f *File) Write(render func(io.Writer) error) error {
	var data bytes.Buffer
	if err := render(&data); err != nil {
		return err
	}
	if f.Stream {
		return os.WriteFile(f.Path, data.Bytes(), 0o666)
	}
	staged, err := f.stage(data.Bytes())
	if err != nil {
		return err
	}
	if err := os.Rename(staged, f.Path); err != nil {
		return errors.Join(err, os.Remove(staged))
	}
	return nil
}
