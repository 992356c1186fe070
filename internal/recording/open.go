package recording

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/gnuradio"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
)

// Open opens a recording of any kind. Its rate may remain unknown: see [Reader.NeedRate].
func Open(ctx context.Context, path string, opt ReadOptions) (*Reader, error) {
	if _, _, err := parseFormat("--format", opt.Format); err != nil {
		return nil, err
	}
	if err := opt.check(); err != nil {
		return nil, err
	}
	if meta := sigmf.FindMeta(path); meta != "" {
		return openSigMF(ctx, path, meta, opt)
	}
	if err := checkLoneSigMF(path, opt); err != nil {
		return nil, err
	}
	f := file{path: path}
	f.path, f.detached = detachedPair(path)
	opened, err := stream.Open(f.path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	r, err := f.open(ctx, opened, opt)
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return r, nil
}

// opener opens a recording's container, and reads its header.
type opener func(ctx context.Context, opt ReadOptions) (*container.Stored, error)

// reopener returns nil for nil.
func (open opener) reopener(name string) Reopener {
	if open == nil {
		return nil
	}
	return func(ctx context.Context, opt ReadOptions) (*Reader, error) {
		opt.Warn, opt.Choose = nil, nil
		s, err := open(ctx, opt)
		if err != nil {
			return nil, err
		}
		r, err := NewReader(name, s, opt)
		if err != nil {
			return nil, errors.Join(err, s.In.Close())
		}
		return r, nil
	}
}

// settle makes the reader of s. If again is not nil, it opens the same recording once more.
func settle(ctx context.Context, name string, s *container.Stored, again opener, opt ReadOptions) (*Reader, error) {
	reopen := again.reopener(name)
	if readings := opt.readings(s.Meta); len(readings) > 1 && opt.Choose != nil && reopen != nil {
		opt.Tuning = opt.Choose(ctx, reopen, opt, readings)
	}
	r, err := NewReader(name, s, opt)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r.Reopen = reopen
	return r, nil
}

func openSigMF(ctx context.Context, path, meta string, opt ReadOptions) (*Reader, error) {
	again := opener(func(ctx context.Context, opt ReadOptions) (*container.Stored, error) {
		return sigmf.Open(ctx, meta, opt.Warn)
	})
	s, err := again(ctx, opt)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(sigmf.Files(meta), stream.IsPipeOrDevice) {
		again = nil
	}
	r, err := settle(ctx, path, s, again, opt)
	if err != nil {
		return nil, errors.Join(err, s.In.Close())
	}
	return r, nil
}

// checkLoneSigMF refuses the SigMF files that have no metadata to go by.
func checkLoneSigMF(path string, opt ReadOptions) error {
	stem, isData := stream.CutSuffix(decompress.Stem(path), sigmf.DataSuffix)
	switch {
	case stream.HasSuffix(path, ".sigmf-collection"):
		return fmt.Errorf("%s is a SigMF collection: name one of its recordings instead", path)
	case isData && opt.Format == "" && stream.Exists(path):
		return fmt.Errorf("the metadata file %s is missing: restore it, or give --format and --rate to read the samples alone", stem+sigmf.MetaSuffix)
	}
	return nil
}

// file is any recording but a pair of SigMF files.
type file struct {
	path     string
	name     string // for messages
	detached string // the file of GNU Radio's headers, or ""
}

func (f file) open(ctx context.Context, opened *stream.Stream, opt ReadOptions) (*Reader, error) {
	f.name = opened.Name
	in := opened.Input()
	again := f.openerOf(func() *stream.Input { return stream.FromSection(in.Whole) })
	var kept *stream.Kept
	switch {
	case in.Whole != nil:
	case opt.Choose != nil:
		kept = stream.Keep(opened)
		in.Source, again = kept, f.openerOf(func() *stream.Input { return &stream.Input{Source: kept.Again()} })
	default:
		again = nil
	}
	read := func(ctx context.Context, opt ReadOptions) (*Reader, error) {
		s, err := f.readContainer(ctx, in, opt)
		if err != nil {
			return nil, err
		}
		r, err := settle(ctx, f.name, s, again, opt)
		if err == nil {
			r.kept = kept
		}
		return r, err
	}
	if in.Whole != nil || f.needsHeaderNow(opt) {
		return read(ctx, opt)
	}
	return f.promise(in, opt, read)
}

func (f file) openerOf(input func() *stream.Input) opener {
	return func(ctx context.Context, opt ReadOptions) (*container.Stored, error) {
		return f.readContainer(ctx, input(), opt)
	}
}

// needsHeaderNow reports whether Open must wait for a pipe's first bytes. It never does for a FIFO
// of plain name, since programs joined by several may open them in any order.
func (f file) needsHeaderNow(opt ReadOptions) bool {
	alreadyOpen := f.path == stream.Pipe || strings.HasPrefix(f.path, "/dev/stdin") || strings.HasPrefix(f.path, "/dev/fd/")
	return strings.EqualFold(opt.Format, "wav") || kindNamed(f.path) != container.Raw || alreadyOpen && opt.RateHz == 0
}

// promise describes a pipe by its name and the flags alone. The first Read looks at its bytes, and
// holds whatever it finds there to the rate and the channels that were promised.
func (f file) promise(in *stream.Input, opt ReadOptions, read Reopener) (*Reader, error) {
	quiet := opt
	quiet.Warn = nil
	r, err := NewReader(f.name, f.raw(in, opt), quiet)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	opt.RateHz, opt.Channels = r.RateHz, r.Channels
	r.fulfil = func(ctx context.Context) (*Reader, error) { return read(ctx, opt) }
	return r, nil
}

func (f file) raw(in *stream.Input, opt ReadOptions) *container.Stored {
	s := &container.Stored{Meta: readName(decompress.Stem(f.path)), In: in, Size: container.UnknownSize}
	s.Container = container.Raw
	if in.Whole != nil {
		s.Size = in.Whole.Size()
	}
	if !s.Type.Known() && opt.Format == "" && stream.IsPipeOrDevice(f.path) {
		s.Type = sample.CF32
	}
	return s
}

// detachedPair returns the samples and the headers of a meta sink, given either. For any other
// file it returns path and "".
func detachedPair(path string) (data, headers string) {
	stem, isHeaders := stream.CutSuffix(decompress.Stem(path), gnuradio.HeaderSuffix)
	data, headers = path, decompress.Find(stem+gnuradio.HeaderSuffix)
	if isHeaders {
		data, headers = decompress.Find(stem), path
	}
	if stream.IsPipeOrDevice(path) || stream.IsPipeOrDevice(headers) {
		return path, ""
	}
	in, err := openUnwrapped(context.Background(), headers)
	if err != nil {
		return path, ""
	}
	defer in.Close()
	head, _ := in.Peek(context.Background(), stream.HeadBytes) // only its context can fail it
	if !gnuradio.IsHeader(head) {
		return path, ""
	}
	return data, headers
}

func openUnwrapped(ctx context.Context, path string) (*stream.Input, error) {
	opened, err := stream.Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	in, err := decompress.Unwrap(ctx, opened.Input(), path)
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return in, nil
}

// alsoClosing is a source with a second file.
type alsoClosing struct {
	stream.Source
	other io.Closer
}

func (a alsoClosing) Close() error { return errors.Join(a.Source.Close(), a.other.Close()) }

// Files lists the files that reading path would touch.
func Files(path string) []string {
	if meta := sigmf.FindMeta(path); meta != "" {
		return sigmf.Files(meta)
	}
	if data, headers := detachedPair(path); headers != "" {
		return []string{data, headers}
	}
	return []string{path}
}
