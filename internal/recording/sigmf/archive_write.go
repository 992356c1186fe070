package sigmf

import (
	"archive/tar"
	"cmp"
	"io"
	"os"
	"path/filepath"
	"time"

	"tandem/internal/recording/stream"
)

// WriteArchive packs the pair of files beside path into it, as NAME/NAME.sigmf-meta and -data.
func WriteArchive(path string) (err error) {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, out.Close()) }()
	packed := tar.NewWriter(out)
	metaPath, dataPath := Pair(path)
	for _, name := range []string{metaPath, dataPath} {
		if err := pack(packed, name); err != nil {
			return err
		}
	}
	return packed.Close()
}

func pack(packed *tar.Writer, path string) error {
	in, err := stream.Open(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer in.Close()
	base := filepath.Base(path)
	err = packed.WriteHeader(&tar.Header{
		Name: cmp.Or(Stem(base), "recording") + "/" + base, Mode: 0o644,
		Size: in.Section().Size(), ModTime: time.Now().Truncate(time.Second), Format: tar.FormatPAX,
	})
	if err == nil {
		_, err = io.Copy(packed, in.File)
	}
	return err
}
