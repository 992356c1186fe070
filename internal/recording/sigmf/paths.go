package sigmf

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"tandem/internal/recording/decompress"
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
	plain := decompress.Stem(path)
	if stream.HasSuffix(plain, MetaSuffix) {
		return decompress.Find(path)
	}
	if stream.IsPipeOrDevice(path) {
		return ""
	}
	if !stream.Exists(path) || stream.HasSuffix(plain, DataSuffix) { // what --record was given names its recording too
		if meta := sibling(path, MetaSuffix); stream.Exists(meta) {
			return meta
		}
		return ""
	}
	for _, meta := range []string{strings.TrimSuffix(plain, filepath.Ext(plain)) + MetaSuffix, plain + MetaSuffix, path + MetaSuffix} {
		if m, err := readMetaFile(context.Background(), meta, nil); err == nil && m.dataset != "" && m.datasetPath(meta) == filepath.Clean(path) {
			return meta
		}
	}
	return ""
}

// Files lists the files that opening the recording of a metadata file would touch.
func Files(metaPath string) []string {
	files := []string{metaPath, sibling(metaPath, DataSuffix)}
	if m, err := readMetaFile(context.Background(), metaPath, nil); err == nil && m.dataset != "" {
		files = append(files, m.datasetPath(metaPath))
	}
	return files
}

// sibling returns the file of path's recording that has the given suffix, in any letter case,
// and perhaps compressed.
func sibling(path, suffix string) string {
	stem := Stem(path)
	if plain := decompress.Stem(path); stream.HasSuffix(plain, MetaSuffix, DataSuffix) {
		stem = Stem(plain)
	}
	if want := stem + suffix; !stream.Exists(want) {
		entries, _ := os.ReadDir(filepath.Dir(want)) // the caller reports the missing file
		for _, entry := range entries {
			if other, ok := stream.CutSuffix(entry.Name(), suffix); ok && other+suffix == filepath.Base(want) {
				return stem + entry.Name()[len(other):]
			}
		}
	}
	return decompress.Find(stem + suffix)
}
