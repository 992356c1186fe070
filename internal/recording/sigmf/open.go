// Package sigmf reads and writes SigMF metadata, and the archives that hold it with its samples.
package sigmf

import (
	"cmp"
	"context"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

// Open opens the recording that a metadata file describes.
func Open(ctx context.Context, metaPath string, warn container.Warner) (*container.Stored, error) {
	m, err := readMetaFile(ctx, metaPath, nil)
	if err != nil {
		return nil, err
	}
	s, err := m.describe(warn.About(metaPath))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", metaPath, err)
	}
	in, size, err := m.openSamples(ctx, metaPath)
	if err != nil {
		return nil, err
	}
	m.attach(s, in, size, func(visit func(annotation) error) error {
		_, err := readMetaFile(ctx, metaPath, visit)
		return err
	})
	return s, nil
}

func readMetaFile(ctx context.Context, path string, visit func(annotation) error) (*metadata, error) {
	in, err := stream.Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if !in.Regular {
		return nil, fmt.Errorf("%s: SigMF metadata must be an ordinary file", path)
	}
	text, err := decompress.Unwrap(ctx, in.Input(), path)
	if err != nil {
		return nil, err
	}
	m, err := parseMetadata(stream.Blocking(ctx, text), visit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// openSamples measures a compressed file only if its end is to be left out.
func (m *metadata) openSamples(ctx context.Context, metaPath string) (in *stream.Input, size int64, err error) {
	in, compressed, err := m.unwrapData(ctx, metaPath)
	switch {
	case err != nil:
		return nil, 0, err
	case in.Whole != nil:
		return in, in.Whole.Size(), nil
	case !compressed || m.global.TrailingBytes == 0:
		return in, container.UnknownSize, nil
	}
	size, err = io.Copy(io.Discard, stream.Blocking(ctx, in))
	if err := errors.Join(err, in.Close()); err != nil {
		return nil, 0, err
	}
	in, _, err = m.unwrapData(ctx, metaPath)
	return in, size, err
}

func (m *metadata) unwrapData(ctx context.Context, metaPath string) (in *stream.Input, compressed bool, err error) {
	opened, err := openData(metaPath, m)
	if err != nil {
		return nil, false, err
	}
	if !opened.Regular { // a FIFO must open without waiting for its writer
		return opened.Input(), false, nil
	}
	in, err = decompress.Unwrap(ctx, opened.Input(), opened.Name)
	if err != nil {
		return nil, false, errors.Join(err, opened.Close())
	}
	return in, in.Whole == nil, nil
}

func openData(metaPath string, m *metadata) (*stream.Stream, error) {
	path := sibling(metaPath, DataSuffix)
	if m.dataset != "" {
		path = m.datasetPath(metaPath)
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w", metaPath, m.missingData(path))
	case m.dataset == "":
		return stream.Open(path, os.O_RDONLY)
	case err == nil && !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: core:dataset names %s, which is not an ordinary file", metaPath, path)
	}
	return stream.OpenIn(filepath.Dir(metaPath), filepath.Base(path))
}

func (m *metadata) datasetPath(metaPath string) string {
	return decompress.Find(filepath.Join(filepath.Dir(metaPath), m.dataset))
}

func (m *metadata) missingData(name string) error {
	if m.global.MetadataOnly == "true" {
		return errors.New("it is metadata only (core:metadata_only), and has no data file")
	}
	return fmt.Errorf("the data file %s is missing: keep it beside the metadata", name)
}

// describe checks the metadata, and turns it into all of a Stored but its data.
func (m *metadata) describe(warn container.Warner) (*container.Stored, error) {
	g := m.global
	s := &container.Stored{Meta: container.Meta{
		Container: container.SigMF, Type: sample.TypeNamed(string(g.Datatype)), RateHz: float64(g.SampleRate),
		Channels: int(min(g.NumChannels, 1<<30)),
		Credits: container.Credits{
			Author: string(g.Author), Description: string(g.Description), License: string(g.License), Hardware: string(g.Hardware),
		},
	}}
	datatype := strings.ToLower(strings.TrimSpace(string(g.Datatype)))
	switch {
	case strings.HasPrefix(datatype, "r") && sample.TypeNamed("c"+datatype[1:]).Known():
		return nil, fmt.Errorf("it is a real-valued recording (%s), not IQ: only complex samples can be read", datatype)
	case !s.Type.Known():
		s.TypeFault = fmt.Sprintf("its core:datatype, %.40q, is not a SigMF sample type", datatype)
	case s.Type.Bits > 8 && !stream.HasSuffix(datatype, "_le", "_be"):
		warn.Printf("core:datatype %q gives no byte order: reading it as %s unless you give --format", datatype, s.Type)
	}
	if g.SHA512 != "" {
		s.SHA512, _ = hex.DecodeString(strings.TrimSpace(string(g.SHA512)))
		if len(s.SHA512) != sha512.Size {
			return nil, errors.New("it has a bad checksum: core:sha512 is not 128 hex digits; mend or delete that key")
		}
	}
	if m.cutShort {
		warn.Printf("its annotations are cut short or damaged; the samples are read all the same")
	}
	var extensions []struct{ Name, Optional text }
	_ = json.Unmarshal(g.Extensions, &extensions) // any other shape declares nothing
	for _, e := range extensions[:min(len(extensions), 10)] {
		if e.Optional == "false" && e.Name != extensionName {
			warn.Printf("it requires the SigMF extension %.40q, which is not supported, so its samples may be misread", e.Name)
		}
	}
	m.readCaptures(s, warn)
	return s, nil
}

// firstIndex is the index that captures and annotations give to the file's first sample. By the
// specification it is core:offset, but some writers count from 0 whatever that says.
func (m *metadata) firstIndex() count {
	if len(m.captures) > 0 && m.captures[0].Start < m.global.Offset {
		return 0
	}
	return m.global.Offset
}

func (m *metadata) readCaptures(s *container.Stored, warn container.Warner) {
	slices.SortStableFunc(m.captures, func(a, b capture) int { return cmp.Compare(a.Start, b.Start) })
	var lead int64 // of the radio's count over the file's
	var retuned, shortened bool
	for i, c := range m.captures {
		seg := container.Segment{Start: int64(c.Start - m.firstIndex()), HeaderBytes: int64(c.HeaderBytes)}
		if c.GlobalIndex != nil {
			now := int64(*c.GlobalIndex - c.Start)
			if i > 0 && now > lead {
				lost := uint64(now) - uint64(lead)
				seg.Lost, shortened = int64(min(lost, container.MaxGapSamples)), shortened || lost > container.MaxGapSamples
			}
			lead = now
		}
		if seg.Lost > 0 || seg.HeaderBytes > 0 {
			s.Segments = append(s.Segments, seg)
		}
		if s.FreqHz == 0 {
			s.FreqHz = float64(c.Frequency)
		}
		retuned = retuned || c.Frequency != 0 && container.Differ(s.FreqHz, float64(c.Frequency))
	}
	if len(m.captures) > 0 {
		s.Start, _ = time.Parse(time.RFC3339Nano, string(m.captures[0].Datetime)) // optional, and often malformed
	}
	if retuned {
		warn.Printf("its captures are at different frequencies; all are read as if at the first, %s Hz", container.Hertz(s.FreqHz))
	}
	if shortened {
		warn.Printf("a gap of more than %d samples is shortened to that", container.MaxGapSamples)
	}
}

// attach completes s with its data, of size bytes, and with a way to parse the metadata again.
func (m *metadata) attach(s *container.Stored, in stream.Source, size int64, reparse func(func(annotation) error) error) {
	if s.In, s.Size = in, size; size != container.UnknownSize {
		s.Size = max(0, size-int64(m.global.TrailingBytes))
	}
	first := m.firstIndex()
	s.Annotations = func(visit func(container.Annotation) error) error {
		return reparse(func(a annotation) error {
			return visit(container.Annotation{
				Start: int64(max(0, a.Start-first)), Count: (*int64)(a.Count),
				Label: string(a.Label), Comment: string(a.Comment), Generator: string(a.Generator),
				LowerHz: (*float64)(a.LowerHz), UpperHz: (*float64)(a.UpperHz),
				Result: string(a.Result), Scheme: string(a.Scheme), Seq: (*int64)(a.Seq),
			})
		})
	}
}
