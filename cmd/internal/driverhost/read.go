package driverhost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"tandem/radio"
)

// reader belongs to the goroutine that reads.
type reader struct {
	calls calls
	from  *process // the child that gave the last block
	asked bool     // a lockstep child owes a block
	head  blockHead
	body  []byte // lies in from's buffer
	taken int
}

var oneBlock = []byte{1}

func (h *host) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if h.info.RxChannels == 0 {
		return radio.Block{}, fmt.Errorf("%s is not open for receiving", h.info.Name)
	}
	if len(dst) != h.info.RxChannels || len(dst[0]) == 0 {
		panic("driverhost: Read needs room for a sample on each antenna")
	}
	r := &h.reader
	r.calls.begin(ctx)
	if err := ctx.Err(); err != nil {
		return radio.Block{}, err
	}
	if r.taken == r.head.Block.N {
		if err := h.nextBlock(ctx); err != nil {
			return radio.Block{}, err
		}
	}

	block := r.head.Block
	if r.taken > 0 {
		block = radio.Block{At: block.At + int64(r.taken)}
	}
	block.N = min(r.head.Block.N-r.taken, len(dst[0]))
	for antenna, x := range dst {
		copy(sampleBytes(x[:block.N]), r.body[8*(antenna*r.head.Block.N+r.taken):])
	}
	r.taken += block.N
	return block, nil
}

func (h *host) nextBlock(ctx context.Context) error {
	r := &h.reader
	var failed *process
	for {
		p, err := h.await(ctx, failed)
		if err != nil {
			return err
		}
		switch err := r.receive(p, h.info); {
		case errors.Is(err, os.ErrDeadlineExceeded): // a context has ended, and await sees if it is this one
			_ = p.samples.SetReadDeadline(time.Time{})
		case err != nil:
			failed, r.asked = p, false
		case h.accept(p):
			return nil
		}
	}
}

// receive takes a block whole or not at all, so a read that was interrupted can be taken up again.
func (r *reader) receive(p *process, info radio.Info) error {
	if !info.Live && !r.asked {
		if _, err := p.samples.Write(oneBlock); err != nil {
			return err
		}
		r.asked = true
	}
	var head blockHead
	size := len(bytesOf(&head))
	message, err := p.blocks.Peek(size)
	if err != nil {
		return err
	}
	copy(bytesOf(&head), message)
	if message, err = p.blocks.Peek(size + 8*info.RxChannels*head.Block.N); err != nil {
		return err
	}
	r.head, r.body, r.taken, r.asked = head, message[size:], 0, false
	p.note(head.Status)
	_, err = p.blocks.Discard(len(message))
	return err
}

// accept puts the block just received on the radio's clock, unless its child has since died:
// the next one's clock may already have been set.
func (h *host) accept(p *process) bool {
	r, block := &h.reader, &h.reader.head.Block
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.child != p {
		r.taken = block.N
		return false
	}
	block.At += p.offset
	block.Overflow = block.Overflow || r.from != nil && r.from != p
	r.from = p
	h.heard, h.heardAt = block.At+int64(block.N), time.Now()
	return true
}

func (h *host) interruptRead(int64) {
	if p, _, _ := h.current(); p != nil {
		_ = p.samples.SetReadDeadline(time.Now()) // it may have died
	}
}
