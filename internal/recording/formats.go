package recording

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/foreign"
	"tandem/internal/recording/gnuradio"
	"tandem/internal/recording/npy"
	"tandem/internal/recording/sdriq"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
	"tandem/internal/recording/wav"
)

// readContainer tells the format of a file, and reads its header. Closing the result closes stored.
func (f file) readContainer(ctx context.Context, stored *stream.Input, opt ReadOptions) (*container.Stored, error) {
	in, err := decompress.Unwrap(ctx, stored, f.name)
	if err != nil {
		return nil, err
	}
	head, err := peekHead(ctx, in)
	if err != nil {
		return nil, err
	}
	if what := f.describeForeign(head); what != "" {
		return nil, fmt.Errorf("%s is %s", f.name, what)
	}

	var s *container.Stored
	warn := container.Warner(opt.Warn).About(f.name)
	switch f.kind(head, in.Whole != nil, opt) {
	case container.Archive:
		if stored.Whole == nil {
			return nil, fmt.Errorf("%s: an archive cannot be read from a pipe; save it to a file first", f.name)
		}
		return sigmf.OpenArchive(ctx, f.name, stored.Whole, stored, opt.Member, opt.Warn)
	case container.WAV:
		s, err = wav.Open(ctx, in, in.Whole, warn)
	case container.NumPy:
		s, err = npy.Open(ctx, in, warn)
	case container.SDRangel:
		s, err = sdriq.Open(ctx, in, warn)
	case container.GNURadio:
		s, err = f.openMetaSink(ctx, in, warn)
	default:
		return f.raw(in, opt), nil
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	mergeName(&s.Meta, readName(decompress.Stem(f.path)), warn)
	return s, nil
}

// peekHead keeps a pipe of samples waiting for no more than a few bytes. Writers put out a header
// at once, except that a WAV file's may come field by field.
func peekHead(ctx context.Context, in *stream.Input) ([]byte, error) {
	const wavMagicBytes = 12
	head, err := in.Peek(ctx, decompress.HeadBytes)
	if bytes.HasPrefix(head, []byte("RIFF")) || bytes.HasPrefix(head, []byte("RF64")) {
		return in.Peek(ctx, wavMagicBytes)
	}
	return head, err
}

// kind goes by the first bytes, and then by the name, so that a damaged file gets its own format's error.
func (f file) kind(head []byte, onDisk bool, opt ReadOptions) container.Kind {
	const tarMagicAt = 257
	named := kindNamed(f.path)
	switch {
	case wav.IsHeader(head), strings.EqualFold(opt.Format, "wav"):
		return container.WAV
	case npy.IsHeader(head):
		return container.NumPy
	case sdriq.IsHeader(head):
		return container.SDRangel
	case gnuradio.IsHeader(head), f.detached != "":
		return container.GNURadio
	case isZip(head), bytes.HasPrefix(head[min(len(head), tarMagicAt):], []byte("ustar")), named == container.Archive:
		return container.Archive
	case opt.Format != "" && (onDisk || named != container.WAV): // with a type given, a file with no header is raw
		return container.Raw
	}
	return named
}

func isZip(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// describeForeign returns "" for a file that may be a recording.
func (f file) describeForeign(head []byte) string {
	switch name := decompress.Stem(f.path); {
	case decompress.For(head) != nil:
		return "compressed twice: unpack it once"
	case isZip(head) && stream.HasSuffix(name, ".npz"):
		return "a zip of NumPy arrays: unzip it, and name the .npy that has the samples"
	case stream.HasSuffix(name, ".mat"): // version 4 has no magic
		return cmp.Or(foreign.Describe(head), foreign.MATLAB)
	}
	return foreign.Describe(head)
}

func (f file) openMetaSink(ctx context.Context, in *stream.Input, warn container.Warner) (*container.Stored, error) {
	head, err := peekHead(ctx, in)
	if err != nil {
		return nil, err
	}
	if gnuradio.IsHeader(head) { // any detached headers are left from an earlier run
		return gnuradio.Open(ctx, in, nil, f.name, warn)
	}
	headers, err := openUnwrapped(ctx, f.detached)
	if err != nil {
		return nil, err
	}
	s, err := gnuradio.Open(ctx, in, stream.Blocking(context.WithoutCancel(ctx), headers), f.detached, warn)
	if err != nil {
		return nil, errors.Join(err, headers.Close())
	}
	s.In = alsoClosing{s.In, headers}
	return s, nil
}

// mergeName takes from a file's name what its header leaves out.
func mergeName(m *container.Meta, named container.Meta, warn container.Warner) {
	switch {
	case m.RateHz == 0:
		m.RateHz = named.RateHz
	case named.RateHz != 0 && container.Differ(m.RateHz, named.RateHz):
		warn.Printf("its header says %s S/s but its name %s; the header serves unless you give --rate",
			container.Hertz(m.RateHz), container.Hertz(named.RateHz))
	}
	if m.FreqHz == 0 {
		m.FreqHz = named.FreqHz
	}
}
