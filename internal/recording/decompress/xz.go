package decompress

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"io"
	"slices"

	"github.com/ulikunitz/xz/lzma"
)

const (
	xzMagic = "\xfd7zXZ\x00"
	// MaxXZDictionary is what `xz -9` uses.
	MaxXZDictionary = 64 << 20
	xzFilterLZMA2   = 0x21
)

// xzReader reads the blocks of xz streams, end to end. The xz package's own reader allocates whatever
// dictionary a block header claims, up to 4 GiB, and offers no limit.
type xzReader struct {
	in        *bufio.Reader
	started   bool      // within a stream
	check     hash.Hash // nil if the stream has none
	block     io.Reader // nil between blocks
	blockSize countingReader
	err       error
}

func (x *xzReader) Read(p []byte) (n int, _ error) {
	for n == 0 && len(p) > 0 && x.err == nil {
		if x.block == nil {
			x.err = x.startBlock()
			continue
		}
		n, x.err = x.block.Read(p)
		if x.check != nil {
			x.check.Write(p[:n])
		}
		if errors.Is(x.err, io.EOF) {
			x.err = x.endBlock()
		}
	}
	return n, x.err
}

func (x *xzReader) next(n int) ([]byte, error) {
	b := make([]byte, n)
	if _, err := io.ReadFull(x.in, b); err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	return b, nil
}

func (x *xzReader) startStream() error {
	header, err := x.next(12)
	if err != nil {
		return err
	}
	if string(header[:len(xzMagic)]) != xzMagic {
		return errors.New("xz: something else follows the last stream")
	}
	x.started = true
	switch header[7] {
	case 0:
		x.check = nil
	case 1:
		x.check = crc32.NewIEEE()
	case 4:
		x.check = crc64.New(crc64.MakeTable(crc64.ECMA))
	case 10:
		x.check = sha256.New()
	default:
		return errors.New("xz: unknown kind of checksum")
	}
	return nil
}

// endStream passes over the index, whose first byte has been read, and the footer. It returns
// io.EOF unless another stream follows.
func (x *xzReader) endStream() error {
	const crcBytes, footerBytes = 4, 12
	index := countingReader{in: x.in, n: 1}
	blocks, err := binary.ReadUvarint(&index)
	for sizes := uint64(0); err == nil && sizes/2 < blocks; sizes++ {
		_, err = binary.ReadUvarint(&index)
	}
	if err != nil {
		return io.ErrUnexpectedEOF
	}
	tail, err := x.next(int(-index.n&3) + crcBytes + footerBytes)
	if err != nil {
		return err
	}
	if !bytes.HasSuffix(tail, []byte("YZ")) {
		return errors.New("xz: bad footer")
	}
	x.started = false
	for {
		padding, err := x.in.ReadByte()
		if err != nil {
			return err
		}
		if padding != 0 {
			return x.in.UnreadByte()
		}
	}
}

func (x *xzReader) startBlock() error {
	if !x.started {
		return x.startStream()
	}
	words, err := x.next(1)
	if err != nil {
		return err
	}
	if words[0] == 0 {
		return x.endStream()
	}
	header, err := x.next(4*int(words[0]) + 3)
	if err != nil {
		return err
	}
	flags, rest := header[0], header[1:]
	for _, hasSize := range []byte{0x40, 0x80} {
		if flags&hasSize != 0 {
			_, n := binary.Uvarint(rest)
			rest = rest[max(n, 0):]
		}
	}
	if flags&3 != 0 || len(rest) < 3 || rest[0] != xzFilterLZMA2 {
		return errors.New("xz: a filter other than LZMA2; unpack it with xz -d")
	}
	dictionary, err := lzma.DecodeDictCap(rest[2])
	if err != nil || dictionary > MaxXZDictionary {
		return fmt.Errorf("xz: its dictionary is over the limit of %d MiB; unpack it with xz -d", MaxXZDictionary>>20)
	}
	x.blockSize = countingReader{in: x.in}
	x.block, err = lzma.Reader2Config{DictCap: int(dictionary)}.NewReader2(&x.blockSize)
	return err
}

func (x *xzReader) endBlock() error {
	x.block = nil
	if _, err := x.next(int(-x.blockSize.n & 3)); err != nil || x.check == nil {
		return err
	}
	sum := x.check.Sum(nil)
	x.check.Reset()
	if len(sum) <= 8 { // CRCs are stored little-endian
		slices.Reverse(sum)
	}
	stated, err := x.next(len(sum))
	if err == nil && !bytes.Equal(sum, stated) {
		err = errors.New("xz: bad checksum")
	}
	return err
}

type countingReader struct {
	in *bufio.Reader
	n  int64
}

func (c *countingReader) ReadByte() (byte, error) {
	c.n++
	return c.in.ReadByte()
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.in.Read(p)
	c.n += int64(n)
	return n, err
}
