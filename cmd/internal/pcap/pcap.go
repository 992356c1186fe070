// Package pcap writes IP packets in the classic capture format, which Wireshark and tcpdump read.
//
// It does without gopacket, whose 5 MB of tables raise the heap's goal of any daemon that links them.
package pcap

import (
	"encoding/binary"
	"io"
	"math"
	"time"
)

// Writer makes one Write for the file's header and one for each packet. So an output that drops
// whole writes still leaves a file that can be read.
type Writer struct {
	out    io.Writer
	record []byte
}

// NewWriter writes the file's header.
func NewWriter(out io.Writer) (*Writer, error) {
	const (
		microsecondsMagic = 0xa1b2c3d4
		version           = 2 | 4<<16 // 2.4
		maxPacketBytes    = math.MaxUint16
		rawIPLink         = 101
	)
	_, err := out.Write(appendWords(nil, microsecondsMagic, version, 0, 0, maxPacketBytes, rawIPLink))
	return &Writer{out: out}, err
}

// WritePacket adds a packet of up to 65535 bytes, which begins with its IPv4 or IPv6 header.
func (w *Writer) WritePacket(at time.Time, packet []byte) error {
	seconds, microseconds := uint32(at.Unix()), uint32(at.Nanosecond()/1000)
	keptBytes, wholeBytes := uint32(len(packet)), uint32(len(packet))
	w.record = appendWords(w.record[:0], seconds, microseconds, keptBytes, wholeBytes)
	w.record = append(w.record, packet...)
	_, err := w.out.Write(w.record)
	return err
}

func appendWords(dst []byte, words ...uint32) []byte {
	for _, word := range words {
		dst = binary.LittleEndian.AppendUint32(dst, word)
	}
	return dst
}
