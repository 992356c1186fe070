package link

import (
	"bytes"
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

func TestMessageFieldsStandWhereTheFormatSays(t *testing.T) {
	m := message{
		run: 0x01020304, peer: 0x05060708, endsIn: 0x111213 * 16, share: 0x212223 * 16,
		advice:  advice{long: Mode{10, dsp.QAM16, frame.FEC34, 2}, short: Mode{0, dsp.QPSK, frame.FEC12, 1}},
		receipt: receipt{next: offsetWrap + 0x313233, held: spans{{0x414243, 0x515253}}}, hasTerms: true,
		terms: Terms{TurnaroundSamples: 20000, GuardSamples: 8, Batch: 1, Mode: Mode{4, dsp.BPSK, frame.FEC23, 3}, FixScheme: true, FixFEC: true},
	}
	const want = "01020304" + "05060708" + "111213" + "212223" + "a9a049" + "313233" + "81" +
		"004e20" + "000008" + "0001" + "5413" + "414243515253" + "616263" + "0002" + "6869"
	control := m.appendControl(nil)
	if got := hex.EncodeToString(chunk{0x616263, []byte("hi")}.appendTo(control)); got != want || len(control) != m.controlBytes() {
		t.Errorf("got %s, want %s", got, want)
	}
	whole, _ := hex.DecodeString(want)
	for n := range whole {
		if parsed := new(message).parse(whole[:n]); parsed != (n == len(control)) {
			t.Errorf("the first %d bytes: parsed is %v", n, parsed)
		}
	}
}

func TestGoldenFramesHoldTheirPackets(t *testing.T) {
	const folder = "../../../testdata/golden/"
	frames, err := os.ReadFile(folder + "two-way-frames.txt")
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(folder + "payload.txt")
	if err != nil {
		t.Fatal(err)
	}
	streams, packets := map[string]*incoming{"forward": {}, "return": {}}, map[string][]byte{}
	for _, in := range streams {
		in.restart()
	}
	terms, holes := 0, 0
	for line := range strings.Lines(string(frames)) {
		direction, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		payload, _ := hex.DecodeString(digits)
		var m message
		if !m.parse(payload) {
			t.Fatalf("cannot read %s", line)
		}
		again := m.appendControl(nil)
		for _, c := range m.chunks {
			again = c.appendTo(again)
			streams[direction].add(c, func(packet []byte) { packets[direction] = append(packets[direction], packet...) })
		}
		if !bytes.Equal(again, payload) {
			t.Errorf("%s is now written %x", line, again)
		}
		terms, holes = terms+valueIf(m.hasTerms && m.terms.TurnaroundSamples == 500, 1), holes+len(m.receipt.held)
	}
	if !bytes.Equal(packets["forward"], bytes.Repeat(text, 4)) || !bytes.Equal(packets["return"], text) || terms == 0 || holes == 0 {
		t.Errorf("with %d terms and %d holes, the packets are %q", terms, holes, packets)
	}
}
