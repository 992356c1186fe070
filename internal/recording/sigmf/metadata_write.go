package sigmf

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"tandem/internal/recording/container"
	"tandem/internal/recording/stream"
)

const (
	sigmfVersion     = "1.2.5"
	extensionName    = "tandem"
	extensionVersion = "1.0.0"

	// A write within one page is not torn by kill -9.
	pageBytes = 4096
	// sortWindow is how far one rewrite can move an entry towards the start of its list.
	sortWindow = 4096
	// entryPrefix begins every line of both lists.
	entryPrefix = `    {"core:sample_start":`
)

// MetaWriter keeps a SigMF metadata file valid at every moment, and holds none of it in memory.
// Each list ends in a run of spaces. An entry overwrites some of them, which needs no new disk
// space; when they run out, a roomier copy takes the file's place.
type MetaWriter struct {
	path                  string
	file                  *os.File
	meta                  container.Meta
	sha512                []byte
	firstIndex            int64
	captures, annotations entryList
}

// entryList is where a JSON list's entries, one to a line, lie in the file.
type entryList struct {
	at, used, room int64 // bytes
	lastStart      int64
	unsorted       bool
}

// CreateMeta starts a metadata file with its first capture. flag is that of os.OpenFile.
func CreateMeta(path string, flag int, meta container.Meta) (*MetaWriter, error) {
	file, err := os.OpenFile(path, flag&^os.O_WRONLY|os.O_RDWR, 0o666)
	if err != nil {
		return nil, stream.FileError("create", path, err)
	}
	m := &MetaWriter{path: path, file: file, meta: meta}
	if err = m.copyTo(file, 4*pageBytes); err == nil {
		err = m.AddCapture(0, 0)
	}
	if err != nil {
		_, _ = file.Close(), os.Remove(path) // it describes nothing yet
		return nil, stream.FileError("write", path, err)
	}
	return m, nil
}

// AddCapture says that the file's sample start is the radio's sample globalIndex.
func (m *MetaWriter) AddCapture(start, globalIndex int64) error {
	if start == 0 { // a radio's count need not begin at 0: the entry is no shorter than the one it overwrites
		m.firstIndex, m.captures.used = globalIndex, 0
	}
	c := struct {
		Start       int64   `json:"core:sample_start"`
		GlobalIndex int64   `json:"core:global_index"`
		Frequency   float64 `json:"core:frequency,omitempty"`
		Datetime    string  `json:"core:datetime,omitempty"`
	}{Start: start, GlobalIndex: globalIndex, Frequency: min(m.meta.FreqHz, container.MaxHz)}
	if elapsed := globalIndex - m.firstIndex; !m.meta.Start.IsZero() && (elapsed == 0 || m.meta.RateHz > 0) {
		since := time.Duration(float64(elapsed) / max(m.meta.RateHz, 1) * float64(time.Second))
		c.Datetime = m.meta.Start.Add(since).UTC().Format("2006-01-02T15:04:05.000000Z")
	}
	return m.add(&m.captures, start, c)
}

// AddAnnotation takes annotations in any order.
func (m *MetaWriter) AddAnnotation(a container.Annotation) error {
	if a.LowerHz == nil || a.UpperHz == nil || max(math.Abs(*a.LowerHz), math.Abs(*a.UpperHz)) > container.MaxHz {
		a.LowerHz, a.UpperHz = nil, nil // both or neither
	}
	return m.add(&m.annotations, a.Start, a)
}

func (m *MetaWriter) add(list *entryList, start int64, entry any) error {
	line, err := json.Marshal(entry)
	if err != nil {
		return err
	}
	line = append([]byte(list.separator()+"    "), line...)
	size := int64(len(line))
	if list.used+size+pageBytes > list.room {
		if err := m.rewrite(m.captures.used + m.annotations.used + size + 4*pageBytes); err != nil {
			return err
		}
	}
	if left := pageBytes - (list.at+list.used)%pageBytes; left < size && list.used > 0 {
		list.used += left
	}
	if _, err := m.file.WriteAt(line, list.at+list.used); err != nil {
		return stream.FileError("write", m.path, err)
	}
	list.note(start, size)
	return nil
}

func (l *entryList) separator() string {
	if l.used == 0 {
		return "\n"
	}
	return ",\n"
}

func (l *entryList) note(start, size int64) {
	l.used, l.unsorted, l.lastStart = l.used+size, l.unsorted || start < l.lastStart, start
}

// Close takes out the spaces and sorts the annotations. If the disk is too full for that, the
// file stays as it is, and valid.
func (m *MetaWriter) Close(sha512 []byte) error {
	m.sha512 = sha512
	err := m.rewrite(0)
	for err == nil && m.annotations.unsorted {
		err = m.rewrite(0)
	}
	return cmp.Or(err, stream.FileError("close", m.path, m.file.Close()))
}

// rewrite replaces the file with a copy that has spare bytes at the end of each list.
func (m *MetaWriter) rewrite(spare int64) error {
	info, err := m.file.Stat()
	if err != nil {
		return stream.FileError("write", m.path, err)
	}
	file, err := os.CreateTemp(filepath.Dir(m.path), ".tandem-partial-")
	if err != nil {
		return stream.FileError("write", m.path, err)
	}
	_ = file.Chmod(info.Mode()) // FAT has no modes to keep
	next := *m
	if err = next.copyTo(file, spare); err == nil {
		err = os.Rename(file.Name(), m.path)
	}
	if err != nil {
		_, _ = file.Close(), os.Remove(file.Name())
		return stream.FileError("write", m.path, err)
	}
	_ = m.file.Close() // it has just been replaced
	*m, m.file = next, file
	return nil
}

// copyTo writes the whole document to an empty file, and points the lists into it.
func (m *MetaWriter) copyTo(file *os.File, spare int64) error {
	global, err := json.MarshalIndent(m.global(), "  ", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 1<<16) // its first error comes back from Flush
	at, spaces := int64(0), bytes.Repeat([]byte{' '}, pageBytes)
	for _, part := range []struct {
		opening string
		list    *entryList
	}{
		{"{\n  \"global\": " + string(global) + ",\n  \"captures\": [", &m.captures},
		{"\n  ],\n  \"annotations\": [", &m.annotations},
	} {
		_, _ = out.WriteString(part.opening)
		old, list := io.NewSectionReader(m.file, part.list.at, part.list.used), part.list
		*list = entryList{at: at + int64(len(part.opening))}
		if err := list.copySorted(out, old); err != nil {
			return err
		}
		for left := spare; left > 0; left -= pageBytes {
			_, _ = out.Write(spaces[:min(left, pageBytes)])
		}
		list.room = list.used + spare
		at = list.at + list.room
	}
	_, _ = out.WriteString("\n  ]\n}\n")
	return out.Flush()
}

func (l *entryList) copySorted(out *bufio.Writer, old io.Reader) error {
	type entry struct {
		start int64
		line  string
	}
	var window []entry
	release := func(keep int) {
		for ; len(window) > keep; window = window[1:] {
			n, _ := out.WriteString(l.separator() + window[0].line)
			l.note(window[0].start, int64(n))
		}
	}
	lines := bufio.NewScanner(old)
	lines.Buffer(nil, 8*maxValueBytes) // JSON's escapes can make a comment six times longer
	for lines.Scan() {
		line := bytes.TrimRight(lines.Bytes(), " ,")
		rest, isEntry := bytes.CutPrefix(line, []byte(entryPrefix))
		if !isEntry {
			continue
		}
		start, _ := strconv.ParseInt(string(rest[:max(0, bytes.IndexAny(rest, ",}"))]), 10, 64)
		place := len(window)
		for place > 0 && window[place-1].start > start {
			place--
		}
		window = slices.Insert(window, place, entry{start, string(line)})
		release(sortWindow)
	}
	release(0)
	return lines.Err()
}

func (m *MetaWriter) global() map[string]any {
	g := map[string]any{
		"core:version":      sigmfVersion,
		"core:datatype":     m.meta.Type.String(),
		"core:num_channels": m.meta.Channels,
		"core:recorder":     "Tandem",
		"core:extensions":   []any{map[string]any{"name": extensionName, "version": extensionVersion, "optional": true}},
	}
	if m.meta.RateHz > 0 {
		g["core:sample_rate"] = m.meta.RateHz
	}
	for key, value := range map[string]string{
		"core:author": m.meta.Author, "core:description": m.meta.Description, "core:license": m.meta.License,
		"core:hw": m.meta.Hardware, "core:sha512": hex.EncodeToString(m.sha512),
	} {
		if value != "" {
			g[key] = value
		}
	}
	return g
}
