package frame

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
)

func TestVersion2FieldsStandWhereTheFormatSays(t *testing.T) {
	h := Header{
		Sender: 2, Scheme: 4, Mod: dsp.QAM16, FEC: FEC34, Relays: 3, Pattern: true, PayloadBytes: 1500, Direction: Return,
		Network: 0xA5, Stream: 0x155, Seq: 0xBEEF, OffsetSamples: 0x12345 * 16, SpreadSamples: 300 << 7, HeardSNRdB: 22, NoiseDB: 31,
	}
	// 0010 010 0100 10 011 10 1 0 010111011011, 10 10100101 101010101 1011111011101111,
	// 00010010001101000101, 0111 100101100, 100000 011111.
	const want = "2493a5db" + "a96ab7dd" + "e2468af2" + "c81f"
	if data := h.marshal(); hex.EncodeToString(data[:fieldBytes]) != want {
		t.Errorf("got %x, want %s", data[:fieldBytes], want)
	}
}

func TestVersion2CarriesEverySpreadWithinHalfAPercent(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 2000 {
		sent := randomHeader(rng)
		sent.Direction, sent.Network = Direction(rng.IntN(3)), uint8(1+rng.IntN(255))
		mostOffset, mostSpread := sent.Limits()
		wanted := min(sent.SpreadSamples, mostSpread)
		sent.OffsetSamples = min(sent.OffsetSamples>>4&^15, mostOffset)
		sent.SetSpread(wanted)
		if sent.SpreadSamples < wanted || sent.SpreadSamples > wanted+wanted/255 {
			t.Fatalf("a spread of %d became %d", wanted, sent.SpreadSamples)
		}
		var got Header
		data := sent.marshal()
		if err := got.unmarshal(&data); err != nil || got != sent {
			t.Fatalf("sent %+v, got %+v, %v", sent, got, err)
		}
	}
}

func TestValuesKeptForLaterAreNamedAsAnotherVersion(t *testing.T) {
	for _, h := range []Header{{Network: 1, Mod: dsp.QAM16 + 1}, {Network: 1, FEC: FEC34 + 1}, {Direction: Return + 1}} {
		data := h.marshal()
		if err := new(Header).unmarshal(&data); !errors.Is(err, ErrVersion) {
			t.Errorf("%+v: got %v", h, err)
		}
	}
	data := withCRC([]byte{0x30})
	if err := new(Header).unmarshal(&data); !errors.Is(err, ErrVersion) {
		t.Errorf("version 3: got %v", err)
	}
}
