package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// partialFolder holds the files that are not whole. No name from the air begins with a dot.
const partialFolder = ".tandem-partial"

// folder is where files appear.
type folder struct {
	path string
	lock *os.File
}

func openFolder(path string) (*folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	if err := unix.Access(path, unix.W_OK); err != nil {
		return nil, fmt.Errorf("cannot write in %s: %w", path, err)
	}
	lock, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Some network file systems have no locks. There the checksum is the only guard.
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return nil, errors.Join(fmt.Errorf("another destination is receiving into %s: give each its own folder", path), lock.Close())
	}
	return &folder{path, lock}, nil
}

func (f *folder) partials() string { return filepath.Join(f.path, partialFolder) }

// hasRoom reports whether so many more bytes fit on the disk, as far as it will say.
func (f *folder) hasRoom(bytes int64) bool {
	var disk unix.Statfs_t
	err := unix.Statfs(f.path, &disk)
	return err != nil || disk.Blocks == 0 || float64(bytes) <= float64(disk.Bavail)*float64(disk.Bsize)
}

// safeName makes one visible name in the folder of whatever came over the air.
func safeName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r == '/' || r == utf8.RuneError || unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return '_'
		}
		return r
	}, name)
	if strings.HasPrefix(name, ".") { // a shell or an editor would obey some hidden files
		name = "_" + name
	}
	return name
}

// nameOfCopy returns "photo.jpg" for copy 0, and "photo (1).jpg" for copy 1.
func nameOfCopy(name string, n int) string {
	const longestExtension = 16
	ending := filepath.Ext(name)
	if len(ending) > longestExtension {
		ending = ""
	}
	stem := strings.TrimSuffix(name, ending)
	if n > 0 {
		ending = fmt.Sprintf(" (%d)%s", n, ending)
	}
	stem = stem[:min(len(stem), maxNameBytes-len(ending))]
	return strings.ToValidUTF8(stem, "") + ending
}

// find returns the name under which the folder has the file already, or "".
func (f *folder) find(l label, fileBytes int64) string {
	for n := 0; ; n++ {
		name := nameOfCopy(safeName(l.name), n)
		info, err := os.Lstat(filepath.Join(f.path, name))
		if err != nil {
			return ""
		}
		if !info.Mode().IsRegular() || info.Size() != fileBytes {
			continue
		}
		digest, _, err := digestOf(context.Background(), filepath.Join(f.path, name))
		if err == nil && digest == l.digest {
			return name
		}
	}
}

// publish gives a whole file the first free name, in one step.
func (f *folder) publish(p *partial) (string, error) {
	// The notes go first, so that after a kill no run takes the published file for its own data.
	if err := errors.Join(os.Remove(p.notes.Name()), p.data.Truncate(p.fileBytes), p.data.Sync()); err != nil {
		return "", err
	}
	for n := 0; ; n++ {
		name := nameOfCopy(safeName(p.label.name), n)
		err := moveToNewName(p.data.Name(), filepath.Join(f.path, name))
		if !errors.Is(err, fs.ErrExist) {
			return name, err
		}
	}
}

// moveToNewName never replaces anything, and follows no link.
func moveToNewName(from, to string) error {
	err := os.Link(from, to)
	if err == nil {
		return os.Remove(from)
	}
	if errors.Is(err, fs.ErrExist) {
		return err
	}
	// FAT has no links, so take the name with an empty file.
	placeholder, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(placeholder.Close(), os.Rename(from, to))
}

// discard removes what is held of a file, however it was cut.
func (f *folder) discard(id uint64) error { return f.removePartials(fmt.Sprintf("%016x-", id)) }

func (f *folder) discardCut(c cut) error { return f.removePartials(c.stem("") + ".") }

func (f *folder) removePartials(prefix string) (err error) {
	entries, _ := os.ReadDir(f.partials()) // there may be none
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			err = errors.Join(err, os.Remove(filepath.Join(f.partials(), entry.Name())))
		}
	}
	_ = os.Remove(f.partials()) // only if it is empty
	return err
}

func (f *folder) close() error { return f.lock.Close() }
