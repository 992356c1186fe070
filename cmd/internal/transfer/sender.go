package transfer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"
)

const (
	// maxRedundancy is the most repair pieces for each piece of a file.
	maxRedundancy = 4

	progressEvery = 2 * time.Second
)

var errChanged = errors.New("it changed while it was being sent: send it again once it is finished")

// SendOptions set up a Sender.
type SendOptions struct {
	FrameBytes int
	Redundancy float64 // repair pieces for each piece of a file
}

// Check finds what would keep the files from being sent, without reading them.
func (o SendOptions) Check(paths []string) error {
	if !(o.Redundancy >= 0 && o.Redundancy <= maxRedundancy) {
		return fmt.Errorf("--redundancy %g is out of range: give a share from 0 to %d, such as 0.25 for 25%%", o.Redundancy, maxRedundancy)
	}
	for _, path := range paths {
		least := headerBytes + sha256.Size + len(filepath.Base(path))
		switch {
		case path == "" || path == "-":
			return errors.New("--send needs the name of a file: for a pipe, give --in -")
		case o.FrameBytes < least:
			return fmt.Errorf("--frame-bytes %d leaves no room for the name and checksum of %s: give at least %d", o.FrameBytes, path, least)
		}
	}
	return nil
}

// Sender is the payloads of a source that sends files, one after another.
type Sender struct {
	opt   SendOptions
	log   *zap.Logger
	queue []outgoing // the first is being sent
	// Several files are listed before the first and after the last, so that no one fade can hide any.
	opening, closing []packet

	file     *os.File // nil between files, as is sending
	sending  *sending
	payload  []byte
	reported time.Time
}

type outgoing struct {
	path  string
	info  fs.FileInfo
	label label
}

// NewSender reads each file once for its checksum, so that the radio never waits for that.
func NewSender(ctx context.Context, paths []string, opt SendOptions, log *zap.Logger) (*Sender, error) {
	if err := opt.Check(paths); err != nil {
		return nil, err
	}
	s := &Sender{opt: opt, log: log}
	for _, path := range paths {
		info, err := statSendable(path, opt)
		if err != nil {
			return nil, err
		}
		s.queue = append(s.queue, outgoing{path, info, label{name: filepath.Base(path)}})
	}
	for i := range s.queue {
		next := &s.queue[i]
		if next.info.Size() > 1<<28 {
			log.Info("reading a file for its checksum", zap.String("name", next.label.name))
		}
		digest, size, err := digestOf(ctx, next.path)
		if err != nil {
			return nil, err
		}
		if size != next.info.Size() {
			return nil, fmt.Errorf("%s is still being written, or has no fixed size: send a copy of it", next.path)
		}
		next.label.digest = digest
	}
	s.opening = s.list()
	s.closing = s.opening
	return s, nil
}

func statSendable(path string, opt SendOptions) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder: give --send for each file, or pack them with tar", path)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is a pipe or a device, which has no size: save it to a file, or stream it with --in", path)
	case info.Size() > maxFileBytes:
		return nil, fmt.Errorf("%s has %d bytes, and the limit is %d GiB: split it", path, info.Size(), maxFileBytes>>30)
	case len(info.Name()) > maxNameBytes:
		return nil, fmt.Errorf("the name of %s is over %d bytes: shorten it", path, maxNameBytes)
	}
	if least := headerBytes + ceilDiv(info.Size(), maxPieces); int64(opt.FrameBytes) < least {
		return nil, fmt.Errorf("%s would be over %d pieces: give --frame-bytes %d or more", path, maxPieces, least)
	}
	return info, nil
}

func digestOf(ctx context.Context, path string) (digest [sha256.Size]byte, size int64, err error) {
	f, err := os.Open(path)
	if err != nil {
		return digest, 0, err
	}
	defer f.Close()
	hash := sha256.New()
	for err == nil {
		if err := ctx.Err(); err != nil {
			return digest, 0, err
		}
		var n int64
		n, err = io.CopyN(hash, f, 16<<20)
		size += n
	}
	if !errors.Is(err, io.EOF) {
		return digest, 0, err
	}
	return [sha256.Size]byte(hash.Sum(nil)), size, nil
}

// Next returns a payload that lasts until the next call, or io.EOF after the last file.
func (s *Sender) Next(context.Context) ([]byte, error) {
	switch {
	case len(s.opening) > 0:
		s.payload, s.opening = s.opening[0].appendTo(s.payload[:0]), s.opening[1:]
	case len(s.queue) > 0:
		path := s.queue[0].path
		if err := s.makePayload(); err != nil {
			return nil, fmt.Errorf("--send %s: %w", path, err)
		}
	case len(s.closing) > 0:
		s.payload, s.closing = s.closing[0].appendTo(s.payload[:0]), s.closing[1:]
	default:
		return nil, io.EOF
	}
	return s.payload, nil
}

func (s *Sender) makePayload() error {
	if s.file == nil {
		if err := s.beginFile(); err != nil {
			return err
		}
	}
	p, err := s.sending.next()
	if err != nil {
		return err
	}
	s.payload = p.appendTo(s.payload[:0])
	if s.sending.framesSent() == s.sending.frames() {
		return s.endFile()
	}
	if time.Since(s.reported) >= progressEvery {
		s.reported = time.Now()
		s.log.Info("sending", zap.String("name", s.sending.label.name), zap.Int64("percent", percent(s.sending.framesSent(), s.sending.frames())))
	}
	return nil
}

func (s *Sender) beginFile() error {
	next := s.queue[0]
	file, err := os.Open(next.path)
	if err != nil {
		return err
	}
	s.file, s.sending, s.reported = file, newSending(file, next.info.Size(), next.label, s.opt), time.Now()
	s.log.Info("sending a file", zap.String("name", next.label.name), zap.Int64("bytes", next.info.Size()), zap.Int64("frames", s.sending.frames()))
	return s.checkUnchanged()
}

func (s *Sender) endFile() error {
	if err := errors.Join(s.checkUnchanged(), s.file.Close()); err != nil {
		return err
	}
	s.log.Info("sent a file", zap.String("name", s.sending.label.name))
	s.file, s.sending, s.queue = nil, nil, s.queue[1:]
	return nil
}

func (s *Sender) checkUnchanged() error {
	before := s.queue[0].info
	now, err := s.file.Stat()
	if err == nil && (now.Size() != before.Size() || !now.ModTime().Equal(before.ModTime())) {
		return errChanged
	}
	return err
}

// Ready reports that Next never waits.
func (*Sender) Ready() bool { return true }

// Close warns of a file that was cut off.
func (s *Sender) Close() error {
	if s.file == nil {
		return nil
	}
	s.log.Warn("stopped before the end of a file: send it again", zap.String("name", s.sending.label.name),
		zap.Int64("percent", percent(s.sending.framesSent(), s.sending.frames())), zap.Int("files_not_begun", len(s.queue)-1))
	_ = s.file.Close() // it was only read
	return nil
}

// percent rounds down, so that 100 means all.
func percent(part, whole int64) int64 { return 100 * part / max(whole, 1) }
