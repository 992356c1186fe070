package recording

import (
	"cmp"
	"context"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// maxGapSamples bounds one gap, because a relay and a raw copy write it out as zeros.
const maxGapSamples = 1 << 28

func openSigMF(ctx context.Context, metaPath string, warn warner) (*stored, error) {
	m, err := readMetaFile(ctx, metaPath, nil)
	if err != nil {
		return nil, err
	}
	s, err := m.describe(warn.about(metaPath))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", metaPath, err)
	}
	in, err := openData(metaPath, m)
	if err != nil {
		return nil, err
	}
	size := int64(unknownSize)
	if whole := in.section(); whole != nil {
		size = whole.Size()
	}
	m.attach(s, in, size, func(visit func(annotation) error) error {
		_, err := readMetaFile(ctx, metaPath, visit)
		return err
	})
	return s, nil
}

func readMetaFile(ctx context.Context, path string, visit func(annotation) error) (*metadata, error) {
	in, err := openStream(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if !in.regular {
		return nil, fmt.Errorf("%s: SigMF metadata must be an ordinary file", path)
	}
	m, err := parseMetadata(blocking{ctx, in}, visit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func openData(metaPath string, m *metadata) (*stream, error) {
	path := sibling(metaPath, dataSuffix)
	if m.dataset != "" {
		path = filepath.Join(filepath.Dir(metaPath), m.dataset)
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w", metaPath, m.missingData(path))
	case m.dataset == "":
		return openStream(path, os.O_RDONLY)
	case err == nil && !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: core:dataset names %s, which is not an ordinary file", metaPath, path)
	}
	in := &stream{name: path}
	return in, in.adopt(os.OpenInRoot(filepath.Dir(metaPath), m.dataset)) // not even a link may lead out
}

func (m *metadata) missingData(name string) error {
	if m.global.MetadataOnly == "true" {
		return errors.New("it is metadata only (core:metadata_only), and has no data file")
	}
	return fmt.Errorf("the data file %s is missing: keep it beside the metadata", name)
}

// describe checks the metadata, and turns it into all of a stored but its data.
func (m *metadata) describe(warn warner) (*stored, error) {
	g := m.global
	s := &stored{Meta: Meta{
		Container: SigMF, Type: typeNamed(string(g.Datatype)), RateHz: float64(g.SampleRate),
		Channels: int(min(g.NumChannels, 1<<30)),
		Credits:  Credits{string(g.Author), string(g.Description), string(g.License), string(g.Hardware)},
	}}
	datatype := strings.ToLower(strings.TrimSpace(string(g.Datatype)))
	switch {
	case strings.HasPrefix(datatype, "r") && typeNamed("c"+datatype[1:]).known():
		return nil, fmt.Errorf("it is a real-valued recording (%s), not IQ: only complex samples can be read", datatype)
	case !s.Type.known():
		s.typeFault = fmt.Sprintf("its core:datatype, %.40q, is not a SigMF sample type", datatype)
	case s.Type.bits > 8 && !hasSuffix(datatype, "_le", "_be"):
		warn.printf("core:datatype %q gives no byte order: reading it as %s unless you give --format", datatype, s.Type)
	}
	if g.SHA512 != "" {
		s.sha512, _ = hex.DecodeString(strings.TrimSpace(string(g.SHA512)))
		if len(s.sha512) != sha512.Size {
			return nil, errors.New("it has a bad checksum: core:sha512 is not 128 hex digits; mend or delete that key")
		}
	}
	if m.cutShort {
		warn.printf("its annotations are cut short or damaged; the samples are read all the same")
	}
	var extensions []struct{ Name, Optional text }
	_ = json.Unmarshal(g.Extensions, &extensions) // any other shape declares nothing
	for _, e := range extensions[:min(len(extensions), 10)] {
		if e.Optional == "false" && e.Name != extensionName {
			warn.printf("it requires the SigMF extension %.40q, which is not supported, so its samples may be misread", e.Name)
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

func (m *metadata) readCaptures(s *stored, warn warner) {
	slices.SortStableFunc(m.captures, func(a, b capture) int { return cmp.Compare(a.Start, b.Start) })
	var lead int64 // of the radio's count over the file's
	var retuned, shortened bool
	for i, c := range m.captures {
		seg := segment{start: int64(c.Start - m.firstIndex()), headerBytes: int64(c.HeaderBytes)}
		if c.GlobalIndex != nil {
			now := int64(*c.GlobalIndex - c.Start)
			if i > 0 && now > lead {
				lost := uint64(now) - uint64(lead)
				seg.lost, shortened = int64(min(lost, maxGapSamples)), shortened || lost > maxGapSamples
			}
			lead = now
		}
		if seg.lost > 0 || seg.headerBytes > 0 {
			s.segments = append(s.segments, seg)
		}
		if s.FreqHz == 0 {
			s.FreqHz = float64(c.Frequency)
		}
		retuned = retuned || c.Frequency != 0 && differ(s.FreqHz, float64(c.Frequency))
	}
	if len(m.captures) > 0 {
		s.Start, _ = time.Parse(time.RFC3339Nano, string(m.captures[0].Datetime)) // optional, and often malformed
	}
	if retuned {
		warn.printf("its captures are at different frequencies; all are read as if at the first, %s Hz", hertz(s.FreqHz))
	}
	if shortened {
		warn.printf("a gap of more than %d samples is shortened to that", maxGapSamples)
	}
}

// attach completes s with its data, of size bytes, and with a way to parse the metadata again.
func (m *metadata) attach(s *stored, in byteSource, size int64, reparse func(func(annotation) error) error) {
	if s.in, s.size = in, size; size != unknownSize {
		s.size = max(0, size-int64(m.global.TrailingBytes))
	}
	first := m.firstIndex()
	s.annotations = func(visit func(Annotation) error) error {
		return reparse(func(a annotation) error {
			return visit(Annotation{
				Start: int64(max(0, a.Start-first)), Count: (*int64)(a.Count),
				Label: string(a.Label), Comment: string(a.Comment), Generator: string(a.Generator),
				LowerHz: (*float64)(a.LowerHz), UpperHz: (*float64)(a.UpperHz),
				Result: string(a.Result), Scheme: string(a.Scheme), Seq: (*int64)(a.Seq),
			})
		})
	}
}
