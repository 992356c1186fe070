package recording

import (
	"io/fs"
	"os"
	"path/filepath"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
)

// Targets lists the files that creating a recording at path would write.
func Targets(path string) []string {
	if ContainerNamed(path) != container.SigMF {
		return []string{path}
	}
	metaPath, dataPath := sigmf.Pair(path)
	return []string{dataPath, metaPath}
}

// CheckTargets refuses to replace a recording unless that is allowed. The error is an fs.ErrExist.
func CheckTargets(path string, replace bool) error {
	for _, target := range Targets(path) {
		if !replace && stream.Exists(target) && !stream.IsPipeOrDevice(target) {
			return existsError(target)
		}
	}
	return nil
}

type existsError string

func (e existsError) Error() string {
	return string(e) + " already exists, and a recording is never silently replaced: remove it or choose another name"
}

func (existsError) Unwrap() error { return fs.ErrExist }

// staging is a hidden folder beside a recording's place, where it is written until it is whole.
type staging struct{ dir, final string }

func newStaging(final string) (*staging, error) {
	dir, err := os.MkdirTemp(filepath.Dir(final), ".tandem-partial-")
	if err != nil {
		return nil, stream.FileError("create", final, err)
	}
	return &staging{dir, final}, nil
}

func (s *staging) path() string { return filepath.Join(s.dir, filepath.Base(s.final)) }

func (s *staging) commit() error {
	if ContainerNamed(s.final) == container.Archive {
		if err := sigmf.WriteArchive(s.path()); err != nil {
			return stream.FileError("write", s.final, err)
		}
	}
	for _, target := range Targets(s.final) {
		if err := os.Rename(filepath.Join(s.dir, filepath.Base(target)), target); err != nil {
			return stream.FileError("write", target, err)
		}
	}
	return nil
}

func (s *staging) remove() error {
	if s == nil {
		return nil
	}
	return os.RemoveAll(s.dir)
}
