package demo

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/png"
	"io"
	"sync"

	"tandem/cmd/internal/dashboard"
	"tandem/node"
)

const (
	numberBytes = 8
	frameBytes  = numberBytes + tileBytes
	// flightSamples is longer than any frame takes from the source's queue to the destination.
	flightSamples = rateHz
	// wipeTiles are blanked ahead of the newest one, so that each pass is seen to fill in.
	wipeTiles = tilesAcross
)

// ledger feeds a source numbered tiles, and books those that the destination delivers. Knowing
// both ends, it counts the losses of a dead link too, of which a destination alone sees nothing.
type ledger struct {
	limit   int64 // frames to send; 0 for no end
	payload [frameBytes]byte

	mu                   sync.Mutex
	sourceClock          int64
	inFlight             []int64 // sourceClock when each frame from settled on was handed over
	settled              int64   // frames that have arrived or never will
	delivered            int64
	picture              *image.Paletted
	pictureFrom          int64 // the first frame that carries it
	changeFrom           int64 // the first frame sent with the present settings
	deliveredSinceChange int64
	received             [tiles]struct {
		number int64 // plus 1, so that 0 is none
		pixels [tileBytes]byte
	}

	encoding sync.Mutex
	encoder  png.Encoder
}

func newLedger(limit int64) *ledger {
	return &ledger{limit: limit, picture: balloon(), encoder: png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: new(oneBuffer)}}
}

// Next implements node.Payloads.
func (l *ledger) Next(context.Context) ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	number := l.nextNumber()
	if l.limit > 0 && number == l.limit {
		return nil, io.EOF
	}
	l.inFlight = append(l.inFlight, l.sourceClock)
	binary.BigEndian.PutUint64(l.payload[:], uint64(number))
	drawTile(l.payload[numberBytes:], l.picture, int(number%tiles))
	return l.payload[:], nil
}

func (l *ledger) nextNumber() int64 { return l.settled + int64(len(l.inFlight)) }

func (l *ledger) setPicture(picture *image.Paletted) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if picture != l.picture {
		l.picture, l.pictureFrom = picture, l.nextNumber()
	}
}

// noteChange starts sinceChange afresh.
func (l *ledger) noteChange() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.changeFrom, l.deliveredSinceChange = l.nextNumber(), 0
}

func (l *ledger) sinceChange() dashboard.Count {
	l.mu.Lock()
	defer l.mu.Unlock()
	good := l.deliveredSinceChange
	return dashboard.Count{Good: good, Lost: max(0, l.settled-l.changeFrom) - good, Bytes: good * frameBytes}
}

// pictured counts the tiles of the image that were sent with the present settings.
func (l *ledger) pictured() (c dashboard.Count) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for number := max(l.changeFrom, l.pictureFrom, l.settled-tiles+wipeTiles); number < l.settled; number++ {
		if l.received[number%tiles].number == number+1 {
			c.Good++
		} else {
			c.Lost++
		}
	}
	c.Bytes = c.Good * frameBytes
	return c
}

// sent watches the source, whose clock says when to give a frame up.
func (l *ledger) sent(e *node.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sourceClock = max(l.sourceClock, e.AtSample)
	for len(l.inFlight) > 0 && l.sourceClock-l.inFlight[0] > flightSamples {
		l.settle(1)
	}
}

func (l *ledger) settle(frames int64) {
	l.inFlight = l.inFlight[frames:]
	l.settled += frames
}

// Write takes one payload from the destination. Frames come in order, so it settles all before it.
func (l *ledger) Write(payload []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(payload) != frameBytes || binary.BigEndian.Uint64(payload) >= uint64(l.settled)+uint64(len(l.inFlight)) {
		return 0, fmt.Errorf("the destination delivered %d bytes that the source never sent", len(payload))
	}
	number := int64(binary.BigEndian.Uint64(payload))
	l.settle(max(0, number+1-l.settled))
	l.delivered++
	if number >= l.changeFrom {
		l.deliveredSinceChange++
	}
	tile := &l.received[number%tiles]
	tile.number = number + 1
	copy(tile.pixels[:], payload[numberBytes:])
	return len(payload), nil
}

// drained gives up the frames still in flight, once the air has carried all that it will.
func (l *ledger) drained() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.settle(int64(len(l.inFlight)))
}

func (l *ledger) count() dashboard.Count {
	l.mu.Lock()
	defer l.mu.Unlock()
	return dashboard.Count{Good: l.delivered, Lost: l.settled - l.delivered, Bytes: l.delivered * frameBytes}
}

func (l *ledger) lane(label string, m *dashboard.Monitor) dashboard.Lane {
	return dashboard.Lane{Label: label, Count: l.count, SinceChange: l.sinceChange, Pictured: l.pictured, Picture: l.png, Monitor: m}
}

// image shows the latest pass over the picture, from the delivered bytes alone.
func (l *ledger) image() *image.Paletted {
	l.mu.Lock()
	defer l.mu.Unlock()
	blank := bytes.Repeat([]byte{blankPixel}, tileBytes)
	return latestPass(l.picture, l.pictureFrom, l.settled, func(number int64) []byte {
		if tile := &l.received[number%tiles]; tile.number == number+1 {
			return tile.pixels[:]
		}
		if number < l.changeFrom { // lost with other settings, so not black beside these
			return blank
		}
		return nil
	})
}

// latestPass lays out the last tiles of the frames from first up to end. arrived is nil for a lost one.
func latestPass(picture *image.Paletted, first, end int64, arrived func(number int64) []byte) *image.Paletted {
	img := image.NewPaletted(picture.Rect, withMarks(picture.Palette))
	for i := range img.Pix {
		img.Pix[i] = blankPixel
	}
	lost := bytes.Repeat([]byte{lostPixel}, tileBytes)
	for number := max(first, end-tiles+wipeTiles); number < end; number++ {
		pixels := arrived(number)
		if pixels == nil {
			pixels = lost
		}
		x, y := tileOrigin(int(number % tiles))
		for row := range tileHeight {
			copy(img.Pix[img.PixOffset(x, y+row):], pixels[row*tileWidth:][:tileWidth])
		}
	}
	return img
}

func (l *ledger) png() []byte {
	l.encoding.Lock()
	defer l.encoding.Unlock()
	var file bytes.Buffer
	_ = l.encoder.Encode(&file, l.image()) // a valid image, written to memory
	return file.Bytes()
}

// oneBuffer saves the encoder a megabyte of garbage for each picture.
type oneBuffer struct{ kept *png.EncoderBuffer }

func (b *oneBuffer) Get() *png.EncoderBuffer     { return b.kept }
func (b *oneBuffer) Put(kept *png.EncoderBuffer) { b.kept = kept }
