// Package pcap writes IP packets in the classic capture format, which Wireshark and tcpdump read.
package pcap

import (
	"encoding/binary"
	"io"
	"time"
)

const (
	magicMicroseconds = 0xA1B2C3D4
	snapBytes         = 1<<16 - 1
	linkTypeRaw       = 101 // each packet begins with its IPv4 or IPv6 header
)

// Writer makes one Write for the file's header and one for each packet. So an output that drops
// whole writes still leaves a file that can be read.
type Writer struct {
	out    io.Writer
	record []byte
}

// NewWriter writes the file's header.
func NewWriter(out io.Writer) (*Writer, error) {
	const version = 2 | 4<<16 // 2.4, as two little-endian halves
	w := &Writer{out: out}
	return w, w.write(nil, magicMicroseconds, version, 0, 0, snapBytes, linkTypeRaw)
}

// WritePacket adds a packet of up to 65535 bytes.
func (w *Writer) WritePacket(at time.Time, packet []byte) error {
	length := uint32(len(packet))
	return w.write(packet, uint32(at.Unix()), uint32(at.Nanosecond()/1000), length, length)
}

func (w *Writer) write(data []byte, head ...uint32) error {
	w.record = w.record[:0]
	for _, word := range head {
		w.record = binary.LittleEndian.AppendUint32(w.record, word)
	}
	w.record = append(w.record, data...)
	_, err := w.out.Write(w.record)
	return err
}
