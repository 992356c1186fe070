package frame

import (
	"encoding/hex"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"tandem/dsp"
)

func TestCRC24HasItsPublishedCheckValue(t *testing.T) {
	if got := crc24([]byte("123456789")); got != 0x21CF02 {
		t.Errorf("got %06X", got)
	}
}

func TestHeaderFieldsStandWhereTheFormatSays(t *testing.T) {
	h := Header{
		Sender: 2, Scheme: 4, Mod: dsp.QAM16, FEC: FEC34, Relays: 3, Pattern: true, PayloadBytes: 1500, Stream: 0x155,
		Seq: 0xBEEF, OffsetSamples: 0x123456 * 16, SpreadSamples: 0x40001 * 32, HeardSNRdB: 22, NoiseDB: 31,
	}
	// 0001 010 0100 10 11 10 1 0 010111011011 101010101, then whole hex digits, then 100000 011111.
	const want = "1497" + "4b" + "b755" + "beef" + "123456" + "c0001" + "81f"
	if data := h.marshal(); hex.EncodeToString(data[:fieldBytes]) != want {
		t.Errorf("got %x, want %s", data[:fieldBytes], want)
	}
}

func randomHeader(rng *rand.Rand) Header {
	return Header{
		Sender: rng.IntN(MaxRelays + 1), Scheme: uint8(rng.IntN(16)), Mod: dsp.Modulation(rng.IntN(3)), FEC: FEC(rng.IntN(4)),
		Relays: 1 + rng.IntN(MaxRelays), Pattern: rng.IntN(2) == 1, Switching: rng.IntN(2) == 1,
		PayloadBytes: 1 + rng.IntN(MaxPayloadBytes), Stream: uint16(rng.IntN(Streams)), Seq: uint16(rng.Uint32()),
		OffsetSamples: OffsetStep * rng.IntN(1<<24), SpreadSamples: RoundSpread(rng.IntN(MaxSpreadSamples+1) >> rng.IntN(24)),
		HeardSNRdB: rng.IntN(64) - 10, NoiseDB: rng.IntN(64),
	}
}

func TestHeaderSurvivesNoiseAndASixthOfTheBand(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var codec Codec
	for range 300 {
		var values [HeaderSymbols][Carriers]complex64
		var soft [HeaderValues]float32
		sent, notch := randomHeader(rng), rng.IntN(Carriers)
		sent.Values(&values)
		for p := range soft {
			if i := p % Carriers; i < notch || i >= notch+Carriers/6 {
				soft[p] = real(values[p/Carriers][i]) + float32(0.6*rng.NormFloat64()) // 1.4 dB a carrier
			}
		}
		var got Header
		if err := codec.DecodeHeader(&got, &soft); err != nil || got != sent {
			t.Fatalf("sent %+v, got %+v, %v", sent, got, err)
		}
	}
}

func TestNothingIsNoHeader(t *testing.T) {
	if err := new(Codec).DecodeHeader(&Header{}, &[HeaderValues]float32{}); !errors.Is(err, ErrHeader) {
		t.Errorf("got %v", err)
	}
}

func withCRC(fields []byte) (data [headerBytes]byte) {
	copy(data[:fieldBytes], fields)
	crc := crc24(data[:fieldBytes])
	copy(data[fieldBytes:], []byte{byte(crc >> 16), byte(crc >> 8), byte(crc)})
	return data
}

func TestAnotherVersionIsNamed(t *testing.T) {
	data := withCRC([]byte{0x20})
	if err := new(Header).unmarshal(&data); !errors.Is(err, ErrVersion) {
		t.Errorf("got %v", err)
	}
}

func FuzzHeader(f *testing.F) {
	seed := (&Header{Relays: 2, PayloadBytes: 1000, SpreadSamples: 8}).marshal()
	f.Add(seed[:])
	f.Fuzz(func(t *testing.T, fields []byte) {
		data := withCRC(fields)
		var h, again Header
		if h.unmarshal(&data) != nil {
			return
		}
		if h.PayloadBytes < 1 || h.PayloadBytes > MaxPayloadBytes || h.Relays < 1 || h.Relays > MaxRelays ||
			h.SpreadSamples > MaxSpreadSamples || h.OffsetSamples > MaxOffsetSamples || h.Mod.Bits() > 4 {
			t.Fatalf("accepted %+v", h)
		}
		if data = h.marshal(); again.unmarshal(&data) != nil || again != h {
			t.Fatalf("%+v came back as %+v", h, again)
		}
	})
}

func TestSymbolIsTheInverseDFTOfItsCarriers(t *testing.T) {
	const prefix = 150 // longer than the symbol
	values, symbol := Sounding(), make([]complex64, prefix+FFTSize)
	NewModulator().Symbol(symbol, &values, SegmentOrder(0), false)
	body := make([]complex128, FFTSize)
	for n := range symbol {
		if body[(n+FFTSize-prefix%FFTSize)%FFTSize] = complex128(symbol[n]); n >= FFTSize && symbol[n] != symbol[n-FFTSize] {
			t.Fatalf("sample %d does not repeat", n)
		}
	}
	bins := fourier.NewCmplxFFT(FFTSize).Coefficients(nil, body)
	for i, v := range values {
		bins[(Frequency(i)+FFTSize)%FFTSize] -= complex128(v) * complex(Level*FFTSize/math.Sqrt(Carriers), 0)
	}
	for k, rest := range bins {
		if cmplx.Abs(rest) > 1e-5 {
			t.Errorf("bin %d is off by %v", k, rest)
		}
	}
}

func TestPilotsVisitEveryCarrierOnceInACycle(t *testing.T) {
	var visits [Carriers]int
	for s := 3; s < 3+PilotCycle; s++ {
		for _, i := range SegmentOrder(s).Index[DataCarriers:] {
			visits[i]++
		}
	}
	for i, n := range visits {
		if n != 1 {
			t.Errorf("carrier %d has %d visits", Frequency(i), n)
		}
	}
}

// The field has room for 7, and receivers index their relays by it.
func TestSenderBeyondTheLastRelayIsRefused(t *testing.T) {
	for sender := range 8 {
		data := (&Header{Sender: sender, Relays: MaxRelays, PayloadBytes: 1}).marshal()
		if err := new(Header).unmarshal(&data); errors.Is(err, ErrHeader) != (sender > MaxRelays) {
			t.Errorf("sender %d: got %v", sender, err)
		}
	}
}
