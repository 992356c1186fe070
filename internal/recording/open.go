package recording

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// openStored opens whichever container path is, and reads its header.
func openStored(ctx context.Context, path string, opt ReadOptions, forceWAV bool) (*stored, error) {
	if meta := findMeta(path); meta != "" {
		return openSigMF(ctx, meta, opt.Warn)
	}
	switch {
	case hasSuffix(path, ".sigmf-collection"):
		return nil, fmt.Errorf("%s is a SigMF collection: name one of its recordings instead", path)
	case hasSuffix(path, dataSuffix) && opt.Format == "" && exists(path):
		stem, _ := cutSuffix(path, dataSuffix)
		return nil, fmt.Errorf("the metadata file %s is missing: restore it, or give --format and --rate to read the samples alone", stem+metaSuffix)
	}
	in, err := openStream(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	s, err := readContainer(ctx, in, path, opt, forceWAV)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return s, nil
}

func readContainer(ctx context.Context, in *stream, path string, opt ReadOptions, forceWAV bool) (*stored, error) {
	whole, named, warn := in.section(), readName(path), warner(opt.Warn).about(in.name)
	head := make([]byte, 64)
	if whole != nil {
		n, _ := whole.ReadAt(head, 0) // a fault shows again when the samples are read
		head = head[:n]
	}
	container := ContainerNamed(path)
	switch {
	case bytes.HasPrefix(head, []byte("version https://git-lfs")):
		return nil, fmt.Errorf("%s is a Git LFS pointer, not the recording: run `git lfs pull`", in.name)
	case container == Archive && whole == nil:
		return nil, fmt.Errorf("%s: an archive cannot be read from a pipe; save it to a file first", in.name)
	case container == Archive:
		return openArchive(ctx, archive{in.name, whole, in}, opt.Member, opt.Warn)
	// With a sample type given, a ".wav" that has no header is read as raw.
	case forceWAV, isWAV(head), container == WAV && (opt.Format == "" || whole == nil):
		s, err := openWAV(ctx, in, whole, warn)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.name, err)
		}
		s.mergeName(named, warn)
		return s, nil
	}
	s := &stored{Meta: named, in: in, size: unknownSize}
	s.Container = Raw
	if whole != nil {
		s.size = whole.Size()
	}
	if !s.Type.known() && opt.Format == "" && isStream(path) {
		s.Type = cf32
	}
	return s, nil
}

// mergeName takes from a file's name what its header leaves out.
func (m *Meta) mergeName(named Meta, warn warner) {
	switch {
	case m.RateHz == 0:
		m.RateHz = named.RateHz
	case named.RateHz != 0 && differ(m.RateHz, named.RateHz):
		warn.printf("its header says %s S/s but its name %s; the header serves unless you give --rate", hertz(m.RateHz), hertz(named.RateHz))
	}
	if m.FreqHz == 0 {
		m.FreqHz = named.FreqHz
	}
}

// Files lists the files that reading path would touch.
func Files(path string) []string {
	meta := findMeta(path)
	if meta == "" {
		return []string{path}
	}
	files := []string{meta, sibling(meta, dataSuffix)}
	if m, err := readMetaFile(context.Background(), meta, nil); err == nil && m.dataset != "" {
		files = append(files, filepath.Join(filepath.Dir(meta), m.dataset))
	}
	return files
}

// findMeta returns the SigMF metadata file that path is or belongs to, or "".
func findMeta(path string) string {
	if hasSuffix(path, metaSuffix) {
		return path
	}
	if isStream(path) {
		return ""
	}
	if !exists(path) || hasSuffix(path, dataSuffix) { // what --record was given names its recording too
		if meta := sibling(path, metaSuffix); exists(meta) {
			return meta
		}
		return ""
	}
	for _, meta := range []string{strings.TrimSuffix(path, filepath.Ext(path)) + metaSuffix, path + metaSuffix} {
		if m, err := readMetaFile(context.Background(), meta, nil); err == nil && m.dataset == filepath.Base(path) {
			return meta
		}
	}
	return ""
}

func sigmfStem(path string) string {
	stem, _ := cutSuffix(path, metaSuffix, dataSuffix, ".sigmf")
	return stem
}

// sibling returns the file of path's recording that has the given suffix, in any letter case.
func sibling(path, suffix string) string {
	stem := sigmfStem(path)
	if want := stem + suffix; !exists(want) {
		entries, _ := os.ReadDir(filepath.Dir(want)) // the caller reports the missing file
		for _, entry := range entries {
			if other, ok := cutSuffix(entry.Name(), suffix); ok && other+suffix == filepath.Base(want) {
				return stem + entry.Name()[len(other):]
			}
		}
	}
	return stem + suffix
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
