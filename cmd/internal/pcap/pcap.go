// Package pcap writes IP packets in the classic capture format, which Wireshark and tcpdump read.
package pcap

import (
	"bytes"
	"io"
	"math"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Writer makes one Write for the file's header and one for each packet, where pcapgo alone would
// make two. So an output that drops whole writes still leaves a file that can be read.
type Writer struct {
	out     io.Writer
	record  bytes.Buffer
	encoder *pcapgo.Writer // into record
}

// NewWriter writes the file's header.
func NewWriter(out io.Writer) (*Writer, error) {
	w := &Writer{out: out}
	w.encoder = pcapgo.NewWriter(&w.record)
	return w, pcapgo.NewWriter(out).WriteFileHeader(math.MaxUint16, layers.LinkTypeRaw)
}

// WritePacket adds a packet of up to 65535 bytes, which begins with its IPv4 or IPv6 header.
func (w *Writer) WritePacket(at time.Time, packet []byte) error {
	w.record.Reset()
	info := gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(packet), Length: len(packet)}
	if err := w.encoder.WritePacket(info, packet); err != nil {
		return err
	}
	_, err := w.out.Write(w.record.Bytes())
	return err
}
