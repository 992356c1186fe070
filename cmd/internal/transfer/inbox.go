package transfer

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
)

// Limits on what the air can make a receiver hold.
const (
	maxOpen     = 16
	maxArriving = 1024
	maxFinished = 1 << 14
	// maxNamed is how many incomplete files one message names.
	maxNamed = 10
)

// inbox turns packets into files. Its errors are those of the disk.
type inbox struct {
	folder   *folder
	log      *zap.Logger
	arriving map[cut]*arrival
	listed   map[uint64]*arrival // files that a list has named and that are not whole, by id
	open     []*arrival          // those with a partial, the longest unused first
	finished map[uint64]int64    // the number of the last label of each file that is whole
	ignored  map[error]int64     // frames, by the reason
	begun    int64               // files
	whole    int64               // files, once for each sending
	dropped  int64               // incomplete files that are no longer in arriving
	reported time.Time
}

// arrival is a file that this run has heard some of.
type arrival struct {
	cut
	order     int64
	partial   *partial // nil while it is closed
	name      string   // "" until a label has come
	held      int64
	fault     string // what went wrong, if more than loss
	noRoom    bool
	sought    bool // the folder has been searched for it
	lastLabel int64
}

func newInbox(f *folder, log *zap.Logger) *inbox {
	return &inbox{folder: f, log: log, reported: time.Now(),
		arriving: map[cut]*arrival{}, listed: map[uint64]*arrival{}, finished: map[uint64]int64{}, ignored: map[error]int64{}}
}

func (in *inbox) take(payload []byte) error {
	p, err := parsePacket(payload)
	if err != nil {
		in.ignored[err]++
		if in.ignored[err] == 1 {
			in.log.Warn("ignoring frames: " + err.Error())
		}
		return nil
	}
	if p.kind == kindEntry {
		in.takeEntry(p)
		return nil
	}
	if in.isFinished(p) {
		return nil
	}
	if a := in.arriving[p.cut]; a != nil && a.noRoom && p.beginsAgain(a.lastLabel) {
		a.noRoom, a.fault = false, "" // space may have been freed
	}
	a, err := in.arrivalOf(p.cut)
	if err != nil {
		return err
	}
	if p.kind == kindLabel {
		return in.takeLabel(a, p)
	}
	if a.noRoom {
		return nil
	}
	if err := a.partial.add(p); err != nil {
		return err
	}
	return in.advance(a)
}

// beginsAgain reports whether p is a label that counts from the start again, and so of a new sending.
func (p packet) beginsAgain(lastLabel int64) bool { return p.kind == kindLabel && p.number < lastLabel }

// isFinished is true for the rest of a sending whose file is whole. A new sending is looked for
// in the folder afresh, since the file may have been taken away or changed.
func (in *inbox) isFinished(p packet) bool {
	lastLabel, finished := in.finished[p.id]
	if !finished || p.beginsAgain(lastLabel) {
		delete(in.finished, p.id)
		return false
	}
	if p.kind == kindLabel {
		in.finished[p.id] = p.number
	}
	return true
}

// arrivalOf returns an arrival that is open.
func (in *inbox) arrivalOf(c cut) (*arrival, error) {
	a := in.arriving[c]
	if a == nil {
		if err := in.makeRoom(); err != nil {
			return nil, err
		}
		in.begun++
		a = &arrival{cut: c, order: in.begun}
		in.arriving[c] = a
	}
	if a.partial == nil && !a.noRoom {
		if err := in.openArrival(a); err != nil {
			return nil, err
		}
	}
	if i := slices.Index(in.open, a); i >= 0 {
		in.open = append(slices.Delete(in.open, i, i+1), a)
	}
	return a, nil
}

func (in *inbox) openArrival(a *arrival) error {
	if len(in.open) == maxOpen {
		if err := in.closeArrival(in.open[0]); err != nil {
			return err
		}
	}
	p, err := openPartial(in.folder.partials(), a.cut)
	if err != nil && !errors.Is(err, syscall.EFBIG) {
		return err
	}
	if err != nil || !in.folder.hasRoom(p.slotAt(p.pieces()-p.held)) {
		a.noRoom, a.fault = true, "the disk has no room for it"
		in.log.Warn("ignoring a file: "+a.fault, zap.Int64("bytes", a.fileBytes))
		return in.abandon(a, p)
	}
	a.partial, in.open = p, append(in.open, a)
	return nil
}

// abandon leaves nothing behind of a file that was never begun.
func (in *inbox) abandon(a *arrival, p *partial) (err error) {
	if p != nil {
		a.held, err = p.held, p.close()
	}
	if a.held == 0 {
		err = errors.Join(err, in.folder.discardCut(a.cut))
	}
	return err
}

func (in *inbox) closeArrival(a *arrival) error {
	p := a.partial
	if p == nil {
		return nil
	}
	a.partial, in.open = nil, slices.DeleteFunc(in.open, func(other *arrival) bool { return other == a })
	return p.close()
}

// makeRoom gives up the oldest incomplete file, if there are too many.
func (in *inbox) makeRoom() error {
	if len(in.arriving) < maxArriving {
		return nil
	}
	oldest := slices.MinFunc(slices.Collect(maps.Values(in.arriving)), byOrder)
	in.log.Warn("too many files are incomplete, so the oldest is given up: " + oldest.String())
	delete(in.arriving, oldest.cut)
	if in.listed[oldest.id] == nil { // or it is counted there
		in.dropped++
	}
	return errors.Join(in.closeArrival(oldest), in.folder.discardCut(oldest.cut))
}

func (in *inbox) takeLabel(a *arrival, p packet) error {
	l, _ := parseLabel(p.body, p.id) // parsePacket has checked it
	a.lastLabel = p.number
	if !a.sought {
		a.sought, a.name = true, safeName(l.name)
		if name := in.folder.find(l, a.fileBytes); name != "" {
			in.log.Info("a file is here already", zap.String("name", name))
			return in.finish(a)
		}
		in.log.Info("receiving a file", zap.String("name", a.name), zap.Int64("bytes", a.fileBytes))
	}
	if a.noRoom {
		return nil
	}
	if a.partial.label == nil {
		if err := a.partial.setLabel(l); err != nil {
			return err
		}
	}
	return in.advance(a)
}

// advance shows progress, and publishes the file once it is whole.
func (in *inbox) advance(a *arrival) error {
	p := a.partial
	a.held = p.held
	if a.name == "" && p.label != nil {
		a.name = safeName(p.label.name)
	}
	if !p.full() {
		if time.Since(in.reported) >= progressEvery {
			in.reported = time.Now()
			in.log.Info("receiving", zap.String("name", a.name), zap.Int64("percent", percent(a.held, a.pieces())))
		}
		return nil
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, p.contents()); err != nil {
		return err
	}
	if [sha256.Size]byte(hash.Sum(nil)) != p.label.digest {
		a.held, a.fault = 0, "it failed its SHA-256 and was begun again"
		in.log.Warn("a file failed its SHA-256, so its pieces are discarded: did it change while it was sent?", zap.String("name", a.name))
		return p.reset()
	}
	name, err := in.folder.publish(p)
	if err != nil {
		return err
	}
	if name != p.label.name {
		in.log.Warn("a file's name is taken or unsafe, so it has another", zap.String("sent_as", p.label.name), zap.String("name", name))
	}
	in.log.Info("received a file", zap.String("name", name), zap.Int64("bytes", a.fileBytes))
	return in.finish(a)
}

func (in *inbox) finish(whole *arrival) (err error) {
	for c, a := range in.arriving {
		if c.id == whole.id {
			err = errors.Join(err, in.closeArrival(a))
			delete(in.arriving, c)
		}
	}
	delete(in.listed, whole.id)
	if len(in.finished) == maxFinished {
		clear(in.finished) // the folder still knows them
	}
	in.finished[whole.id] = whole.lastLabel
	in.whole++
	return errors.Join(err, in.folder.discard(whole.id))
}

func byOrder(a, b *arrival) int { return cmp.Compare(a.order, b.order) }

func (a *arrival) String() string {
	name := fmt.Sprintf("%q", a.name)
	if a.name == "" {
		name = "a file whose name never came"
	}
	text := fmt.Sprintf("%s (%d%% of %d bytes came)", name, percent(a.held, a.pieces()), a.fileBytes)
	if a.fault != "" {
		text += ", as " + a.fault
	}
	return text
}

func (in *inbox) countIncomplete() int64 {
	return int64(len(in.arriving)+len(in.unheard())) + in.dropped
}

// incomplete names the files that were begun or listed and not finished, or returns nil.
func (in *inbox) incomplete() error {
	var names []string
	files := slices.AppendSeq(in.unheard(), maps.Values(in.arriving))
	slices.SortFunc(files, byOrder)
	for _, a := range files[:min(len(files), maxNamed)] {
		names = append(names, a.String())
	}
	if more := in.countIncomplete() - int64(len(names)); more > 0 {
		names = append(names, fmt.Sprintf("%d more", more))
	}
	if names == nil {
		return nil
	}
	return fmt.Errorf("incomplete: %s; what came is kept in %s, so send again to complete it", strings.Join(names, ", "), in.folder.partials())
}

func (in *inbox) close() (err error) {
	for len(in.open) > 0 {
		err = errors.Join(err, in.closeArrival(in.open[0]))
	}
	return errors.Join(err, in.folder.close())
}
