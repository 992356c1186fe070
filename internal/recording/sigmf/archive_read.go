package sigmf

import (
	"archive/tar"
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/stream"
)

// archive is a tar file, plain or compressed, or a zip file. Its members are streamed and never
// unpacked, so their names reach no file system.
type archive struct {
	name  string
	whole *io.SectionReader
	file  io.Closer
}

// member is an ordinary file in an archive.
type member struct {
	name string
	size int64
	open func() (io.Reader, error)
}

// errFound ends a walk and leaves the current member readable.
var errFound = errors.New("found")

// OpenArchive opens the recording called want, or the only one if want is "". Closing the
// result closes file.
func OpenArchive(ctx context.Context, name string, whole *io.SectionReader, file io.Closer, want string,
	warn container.Warner,
) (*container.Stored, error) {
	a := archive{name, whole, file}
	metaName, m, err := a.choose(ctx, Stem(want))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.name, err)
	}
	s, err := m.describe(warn.About(a.name))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.name, err)
	}
	dataName := Stem(metaName) + DataSuffix
	if m.dataset != "" {
		dataName = path.Join(path.Dir(metaName), m.dataset)
	}
	in, size, err := a.find(ctx, dataName)
	if err == nil && in == nil {
		err = m.missingData(fmt.Sprintf("%.200q", dataName))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.name, err)
	}
	s.Container = container.Archive
	m.attach(s, &memberSource{archive: a, in: in}, size, func(visit func(annotation) error) error {
		in, _, err := a.find(ctx, metaName)
		if in != nil {
			_, err = parseMetadata(in, visit)
		}
		return err
	})
	return s, nil
}

func (a archive) choose(ctx context.Context, want string) (metaName string, m *metadata, err error) {
	var names []string
	matches := 0
	var parseErr error
	err = a.walk(ctx, func(f member) error {
		stem, isMeta := stream.CutSuffix(f.name, MetaSuffix)
		if !isMeta || strings.HasPrefix(path.Base(f.name), "._") { // macOS adds such a twin of every file
			return nil
		}
		if len(names) < 10 {
			names = append(names, fmt.Sprintf("%.200q", stem))
		}
		if want != "" && want != stem && want != path.Base(stem) {
			return nil
		}
		if matches++; matches > 1 {
			return nil
		}
		in, err := f.open()
		if err == nil {
			metaName = f.name
			m, parseErr = parseMetadata(in, nil)
		}
		return err
	})
	switch {
	case err != nil:
		return "", nil, err
	case len(names) == 0:
		return "", nil, errors.New("the archive holds no " + MetaSuffix + " file, so it is not SigMF")
	case matches == 0:
		return "", nil, fmt.Errorf("the archive has no recording %q: give --member one of %s", want, strings.Join(names, ", "))
	case matches > 1:
		return "", nil, fmt.Errorf("the archive holds %d recordings: choose with --member among %s", matches, strings.Join(names, ", "))
	}
	return metaName, m, parseErr
}

// find returns a nil reader if there is no such member.
func (a archive) find(ctx context.Context, name string) (in io.Reader, size int64, err error) {
	err = a.walk(ctx, func(f member) (err error) {
		if f.name != name && (!stream.HasSuffix(f.name, DataSuffix) || Stem(f.name)+DataSuffix != name) {
			return nil
		}
		if in, err = f.open(); err != nil {
			return err
		}
		size = f.size
		return errFound
	})
	if errors.Is(err, errFound) {
		return in, size, nil
	}
	return nil, 0, err
}

// walk goes by the file's content, since a ".sigmf" is often compressed without a change of name.
func (a archive) walk(ctx context.Context, visit func(member) error) (err error) {
	var head [decompress.HeadBytes]byte
	_, _ = a.whole.ReadAt(head[:], 0) // too short a file fails as tar
	whole := io.NewSectionReader(a.whole, 0, a.whole.Size())
	unpack := decompress.For(head[:])
	switch magic := string(head[:]); {
	case strings.HasPrefix(magic, "PK\x03\x04"), strings.HasPrefix(magic, "PK\x05\x06"):
		err = walkZip(whole, visit)
	case unpack != nil:
		var in io.Reader
		if in, err = unpack(whole); err == nil {
			err = walkCompressedTar(ctx, in, visit)
		}
	default:
		err = walkTar(whole, visit)
	}
	if err != nil && !errors.Is(err, errFound) && ctx.Err() == nil {
		err = damagedArchive(err)
	}
	return err
}

func damagedArchive(cause error) error {
	// The cause is not wrapped, lest an EOF inside pass for the end of the samples.
	return errors.New("the archive is damaged, cut short, or neither tar nor zip: " + cause.Error())
}

func walkZip(whole *io.SectionReader, visit func(member) error) error {
	z, err := zip.NewReader(whole, whole.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return err
	}
	for _, f := range z.File {
		if !f.Mode().IsRegular() {
			continue
		}
		name, size := path.Clean(strings.ReplaceAll(f.Name, `\`, "/")), int64(min(f.UncompressedSize64, container.UnknownSize-1))
		if err := visit(member{name, size, func() (io.Reader, error) { return f.Open() }}); err != nil {
			return err
		}
	}
	return nil
}

func walkCompressedTar(ctx context.Context, in io.Reader, visit func(member) error) error {
	watched := &watchedReader{ctx, in}
	// A member that is found outlives this context.
	defer func() { watched.ctx = context.WithoutCancel(ctx) }()
	if err := walkTar(watched, visit); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, watched) // the compressor's checksum comes last
	return err
}

func walkTar(in io.Reader, visit func(member) error) error {
	t := tar.NewReader(in)
	for {
		h, err := t.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return err
		}
		if h.Typeflag != tar.TypeReg && h.Typeflag != tar.TypeGNUSparse {
			continue
		}
		if err := visit(member{path.Clean(h.Name), h.Size, func() (io.Reader, error) { return t, nil }}); err != nil {
			return err
		}
	}
}

// watchedReader lets a signal end the long skip through a compressed member.
type watchedReader struct {
	ctx context.Context
	in  io.Reader
}

func (w *watchedReader) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.in.Read(p)
}

// memberSource reads the data member.
type memberSource struct {
	archive
	in  io.Reader
	err error
}

func (m *memberSource) Read(ctx context.Context, p []byte) (n int, err error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if m.err == nil {
		if n, m.err = m.in.Read(p); m.err != nil && !errors.Is(m.err, io.EOF) {
			m.err = fmt.Errorf("%s: %w", m.name, damagedArchive(m.err))
		}
	}
	return n, m.err
}

func (m *memberSource) Close() error { return m.file.Close() }
