package sigmf

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"tandem/internal/recording/stream"
)

// The suffixes of a recording's two files.
const (
	MetaSuffix = ".sigmf-meta"
	DataSuffix = ".sigmf-data"
)

// Stem takes any SigMF suffix off path.
func Stem(path string) string {
	stem, _ := stream.CutSuffix(path, MetaSuffix, DataSuffix, ".sigmf")
	return stem
}

// Pair returns the two files of the SigMF recording that path names, with or without a suffix.
func Pair(path string) (metaPath, dataPath string) {
	stem := Stem(path)
	return stem + MetaSuffix, stem + DataSuffix
}

// FindMeta returns the SigMF metadata file that path is or belongs to, or "".
func FindMeta(path string) string {
	if stream.HasSuffix(path, MetaSuffix) {
		return path
	}
	if stream.IsPipeOrDevice(path) {
		return ""
	}
	if !stream.Exists(path) || stream.HasSuffix(path, DataSuffix) { // what --record was given names its recording too
		if meta := sibling(path, MetaSuffix); stream.Exists(meta) {
			return meta
		}
		return ""
	}
	for _, meta := range []string{strings.TrimSuffix(path, filepath.Ext(path)) + MetaSuffix, path + MetaSuffix} {
		if m, err := readMetaFile(context.Background(), meta, nil); err == nil && m.dataset == filepath.Base(path) {
			return meta
		}
	}
	return ""
}

// Files lists the files that opening the recording of a metadata file would touch.
func Files(metaPath string) []string {
	files := []string{metaPath, sibling(metaPath, DataSuffix)}
	if m, err := readMetaFile(context.Background(), metaPath, nil); err == nil && m.dataset != "" {
		files = append(files, filepath.Join(filepath.Dir(metaPath), m.dataset))
	}
	return files
}

// sibling returns the file of path's recording that has the given suffix, in any letter case.
func sibling(path, suffix string) string {
	stem := Stem(path)
	if want := stem + suffix; !stream.Exists(want) {
		entries, _ := os.ReadDir(filepath.Dir(want)) // the caller reports the missing file
		for _, entry := range entries {
			if other, ok := stream.CutSuffix(entry.Name(), suffix); ok && other+suffix == filepath.Base(want) {
				return stem + entry.Name()[len(other):]
			}
		}
	}
	return stem + suffix
}
