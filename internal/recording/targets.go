package recording

import (
	"archive/tar"
	"cmp"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// Targets lists the files that creating a recording at path would write.
func Targets(path string) []string {
	if ContainerNamed(path) != SigMF {
		return []string{path}
	}
	metaPath, dataPath := pairOf(path)
	return []string{dataPath, metaPath}
}

// pairOf returns the two files of the SigMF recording that path names, with or without a suffix.
func pairOf(path string) (metaPath, dataPath string) {
	stem := sigmfStem(path)
	return stem + metaSuffix, stem + dataSuffix
}

// checkTargets refuses to replace a recording unless that is allowed. The error is an fs.ErrExist.
func checkTargets(path string, replace bool) error {
	for _, target := range Targets(path) {
		if !replace && exists(target) && !isStream(target) {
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
		return nil, fileError("create", final, err)
	}
	return &staging{dir, final}, nil
}

func (s *staging) path() string { return filepath.Join(s.dir, filepath.Base(s.final)) }

func (s *staging) commit() error {
	if ContainerNamed(s.final) == Archive {
		if err := writeArchive(s.path()); err != nil {
			return fileError("write", s.final, err)
		}
	}
	for _, target := range Targets(s.final) {
		if err := os.Rename(filepath.Join(s.dir, filepath.Base(target)), target); err != nil {
			return fileError("write", target, err)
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

// writeArchive packs the pair of files beside path into it, as NAME/NAME.sigmf-meta and -data.
func writeArchive(path string) (err error) {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, out.Close()) }()
	packed := tar.NewWriter(out)
	metaPath, dataPath := pairOf(path)
	for _, name := range []string{metaPath, dataPath} {
		if err := pack(packed, name); err != nil {
			return err
		}
	}
	return packed.Close()
}

func pack(packed *tar.Writer, path string) error {
	in, err := openStream(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer in.Close()
	base := filepath.Base(path)
	err = packed.WriteHeader(&tar.Header{
		Name: cmp.Or(sigmfStem(base), "recording") + "/" + base, Mode: 0o644,
		Size: in.section().Size(), ModTime: time.Now().Truncate(time.Second), Format: tar.FormatPAX,
	})
	if err == nil {
		_, err = io.Copy(packed, in.file)
	}
	return err
}
