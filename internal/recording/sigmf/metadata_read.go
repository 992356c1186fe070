package sigmf

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"tandem/internal/textfile"
)

const (
	// maxValueBytes bounds the global object and each capture and annotation. The file as a whole
	// may be of any length, since a long run has millions of annotations.
	maxValueBytes = 4 << 20
	maxCaptures   = 200_000
)

// metadata is a SigMF metadata file, but for its annotations.
type metadata struct {
	global   *global
	captures []capture
	dataset  string
	cutShort bool // among the annotations, so the samples can still be read
}

type global struct {
	Datatype      text   `json:"core:datatype"`
	SampleRate    number `json:"core:sample_rate"`
	NumChannels   count  `json:"core:num_channels"`
	Offset        count  `json:"core:offset"`
	TrailingBytes count  `json:"core:trailing_bytes"`
	SHA512        text   `json:"core:sha512"`
	Dataset       text   `json:"core:dataset"`
	MetadataOnly  text   `json:"core:metadata_only"`
	// Extensions is a list today, and was an object before version 1.
	Extensions json.RawMessage `json:"core:extensions"`

	Author      text `json:"core:author"`
	Description text `json:"core:description"`
	License     text `json:"core:license"`
	Hardware    text `json:"core:hw"`
}

type capture struct {
	Start       count  `json:"core:sample_start"`
	HeaderBytes count  `json:"core:header_bytes"`
	GlobalIndex *count `json:"core:global_index"`
	Frequency   number `json:"core:frequency"`
	Datetime    text   `json:"core:datetime"`
}

type annotation struct {
	Start     count   `json:"core:sample_start"`
	Count     *count  `json:"core:sample_count"`
	Label     text    `json:"core:label"`
	Comment   text    `json:"core:comment"`
	Generator text    `json:"core:generator"`
	LowerHz   *number `json:"core:freq_lower_edge"`
	UpperHz   *number `json:"core:freq_upper_edge"`
	Result    text    `json:"tandem:result"`
	Scheme    text    `json:"tandem:scheme"`
	Seq       *count  `json:"tandem:seq"`
}

// text takes any JSON value, as real writers put numbers where strings belong.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(t)) != nil {
		*t = text(data)
	}
	return nil
}

// number also takes a number in quotes.
type number float64

func (n *number) UnmarshalJSON(data []byte) error {
	word := strings.Trim(string(data), `" `)
	if word == "null" || word == "" {
		return nil
	}
	v, err := strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return fmt.Errorf("%.40q is not a plain number, such as 2000000 or 2.4e6", word)
	}
	*n = number(v)
	return nil
}

// count is a whole number from 0 up, which may be written 1e6 or 500.0.
type count int64

func (c *count) UnmarshalJSON(data []byte) error {
	// Exact beyond 2^53, as an index counted from the epoch needs.
	if v, err := strconv.ParseInt(strings.Trim(string(data), `" `), 10, 64); err == nil && v >= 0 {
		*c = count(v)
		return nil
	}
	var n number
	if err := n.UnmarshalJSON(data); err != nil {
		return err
	}
	if v := float64(n); v < 0 || v >= math.MaxInt64 || v != math.Trunc(v) {
		return fmt.Errorf("%.40s is not a whole number from 0 to 2^63-1", data)
	}
	*c = count(n)
	return nil
}

// metaParser walks the JSON one value at a time.
type metaParser struct {
	*json.Decoder
	budget io.LimitedReader
}

// parseMetadata passes each annotation to visit, which may be nil.
func parseMetadata(in io.Reader, visit func(annotation) error) (*metadata, error) {
	in, err := asUTF8(in)
	if err != nil {
		return nil, err
	}
	p := &metaParser{budget: io.LimitedReader{R: in, N: maxValueBytes}}
	p.Decoder = json.NewDecoder(&p.budget)
	m := new(metadata)
	key, err := p.object(m, visit)
	ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	syntax, invalid := errors.AsType[*json.SyntaxError](err)
	switch {
	case err == nil:
	case p.budget.N == 0:
		return nil, fmt.Errorf("one value of the metadata is over the limit of %d MiB", maxValueBytes>>20)
	case (ended || invalid) && key == "annotations" && m.global != nil && m.captures != nil:
		m.cutShort = true
	case ended:
		return nil, errors.New("the metadata is empty or cut short")
	case invalid:
		return nil, fmt.Errorf("the metadata is not valid JSON after byte %d: %w", p.InputOffset(), syntax)
	case key != "":
		return nil, fmt.Errorf("in %.40q: %w", key, err)
	default:
		return nil, err
	}
	if m.global == nil {
		return nil, errors.New(`the metadata has no "global" object, so it is not SigMF`)
	}
	m.dataset = string(m.global.Dataset)
	if strings.ContainsAny(m.dataset, "/\\\x00") || m.dataset == "." || m.dataset == ".." {
		return nil, fmt.Errorf("core:dataset is %.80q, but may only name a file in the metadata's own folder", m.dataset)
	}
	return m, nil
}

// asUTF8 holds a file of ordinary size in memory, and streams a longer one.
func asUTF8(in io.Reader) (io.Reader, error) {
	head, err := io.ReadAll(io.LimitReader(in, maxValueBytes))
	if err != nil {
		return nil, err
	}
	if len(head) < maxValueBytes {
		decoded, err := textfile.Decode(head)
		return strings.NewReader(decoded), err
	}
	whole := io.MultiReader(strings.NewReader(string(head)), bufio.NewReader(in))
	return transform.NewReader(whole, unicode.BOMOverride(transform.Nop)), nil
}

// object returns the top-level key at which it failed.
func (p *metaParser) object(m *metadata, visit func(annotation) error) (key string, err error) {
	if open, err := p.Token(); err != nil {
		return "", err
	} else if open != json.Delim('{') {
		return "", errors.New("the metadata is not a JSON object, so it is not SigMF")
	}
	for p.More() {
		token, err := p.Token()
		if err != nil {
			return "", err
		}
		switch key, _ = token.(string); key {
		case "global":
			err = p.value(&m.global)
		case "captures":
			m.captures = []capture{}
			err = p.list(func() error {
				if len(m.captures) == maxCaptures {
					return fmt.Errorf("there are more than the limit of %d", maxCaptures)
				}
				m.captures = append(m.captures, capture{})
				return p.value(&m.captures[len(m.captures)-1])
			})
		case "annotations":
			err = p.list(func() error { return p.annotation(visit) })
		default:
			err = p.value(new(json.RawMessage))
		}
		if err != nil {
			return key, err
		}
	}
	_, err = p.Token()
	return key, err
}

// annotation passes over one that is malformed, since the samples do not depend on it.
func (p *metaParser) annotation(visit func(annotation) error) error {
	var raw json.RawMessage
	if err := p.value(&raw); err != nil || visit == nil {
		return err
	}
	var a annotation
	if json.Unmarshal(raw, &a) == nil {
		return visit(a)
	}
	return nil
}

func (p *metaParser) value(into any) error {
	p.budget.N = maxValueBytes
	err := p.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("found a JSON %s where an object belongs", wrong.Value)
	}
	return err
}

func (p *metaParser) list(element func() error) error {
	open, err := p.Token()
	if err != nil || open == nil {
		return err
	}
	if open != json.Delim('[') {
		return errors.New("it is not a list")
	}
	for p.More() {
		if err := element(); err != nil {
			return err
		}
	}
	_, err = p.Token()
	return err
}
