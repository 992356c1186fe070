package recording

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
	"tandem/internal/recording/wav"
)

// openStored opens whichever container path is, and reads its header.
func openStored(ctx context.Context, path string, opt ReadOptions, forceWAV bool) (*container.Stored, error) {
	if meta := sigmf.FindMeta(path); meta != "" {
		return sigmf.Open(ctx, meta, opt.Warn)
	}
	switch {
	case stream.HasSuffix(path, ".sigmf-collection"):
		return nil, fmt.Errorf("%s is a SigMF collection: name one of its recordings instead", path)
	case stream.HasSuffix(path, sigmf.DataSuffix) && opt.Format == "" && stream.Exists(path):
		stem, _ := stream.CutSuffix(path, sigmf.DataSuffix)
		return nil, fmt.Errorf("the metadata file %s is missing: restore it, or give --format and --rate to read the samples alone", stem+sigmf.MetaSuffix)
	}
	in, err := stream.Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	s, err := readContainer(ctx, in, path, opt, forceWAV)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return s, nil
}

func readContainer(ctx context.Context, in *stream.Stream, path string, opt ReadOptions, forceWAV bool) (*container.Stored, error) {
	whole, named, warn := in.Section(), readName(path), container.Warner(opt.Warn).About(in.Name)
	head := make([]byte, 64)
	if whole != nil {
		n, _ := whole.ReadAt(head, 0) // a fault shows again when the samples are read
		head = head[:n]
	}
	kind := ContainerNamed(path)
	switch {
	case bytes.HasPrefix(head, []byte("version https://git-lfs")):
		return nil, fmt.Errorf("%s is a Git LFS pointer, not the recording: run `git lfs pull`", in.Name)
	case kind == container.Archive && whole == nil:
		return nil, fmt.Errorf("%s: an archive cannot be read from a pipe; save it to a file first", in.Name)
	case kind == container.Archive:
		return sigmf.OpenArchive(ctx, in.Name, whole, in, opt.Member, opt.Warn)
	// With a sample type given, a ".wav" that has no header is read as raw.
	case forceWAV, wav.IsHeader(head), kind == container.WAV && (opt.Format == "" || whole == nil):
		s, err := wav.Open(ctx, in, whole, warn)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.Name, err)
		}
		mergeName(&s.Meta, named, warn)
		return s, nil
	}
	s := &container.Stored{Meta: named, In: in, Size: container.UnknownSize}
	s.Container = container.Raw
	if whole != nil {
		s.Size = whole.Size()
	}
	if !s.Type.Known() && opt.Format == "" && stream.IsPipeOrDevice(path) {
		s.Type = sample.CF32
	}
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

// Files lists the files that reading path would touch.
func Files(path string) []string {
	if meta := sigmf.FindMeta(path); meta != "" {
		return sigmf.Files(meta)
	}
	return []string{path}
}
