package scheme

import (
	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// otpDF is the decode-and-forward scheme of Bhatnagar, Hjørungnes and Debbah (2009), on OFDM
// carriers. Each of N relays decodes the frame, and in a slot of its own sends one row of a
// unitary precoder times each group of N symbols. Every row holds all N symbols, so the frame
// survives a missing relay, and the relays need not be on time.
var otpDF = &Scheme{
	Name: "otp-df", Antennas: 1, DefaultRelays: 2, MaxRelays: frame.MaxRelays, OwnSlots: true, Decodes: true, Precoded: true,
	bodies: func(h *frame.Header) (source, relay int) {
		return bodySamples(plainSegments(h), frame.Prefix), bodySamples(otpSegments(h), frame.Prefix)
	},
	newWorker: func() Worker { return &otpWorker{decodingRelay: newDecodingRelay()} },
}

func otpSegments(h *frame.Header) int { return 1 + ceilDiv(dataSymbols(h), h.Relays*segmentData) }

// decodingRelay is the start of a worker whose first hop is that of direct.
type decodingRelay struct {
	directWorker
	firstHop Evidence
	payload  []byte
}

func newDecodingRelay() decodingRelay { return decodingRelay{directWorker: directWorker{newOFDM()}} }

// decodeSource fills payload from the source's burst, and reports whether it passes its CRC.
func (w *decodingRelay) decodeSource(heard *sync.Burst) bool {
	w.payload = resize(w.payload, heard.Header.PayloadBytes)
	w.Direct(&w.firstHop, heard)
	return w.Decode(w.payload, &w.firstHop, &heard.Header)
}

type otpWorker struct {
	decodingRelay
	precoders [frame.MaxRelays][dsp.QAM16 + 1]*block.OTP

	row  []complex64
	z    [frame.MaxRelays][]complex64
	gain [frame.MaxRelays][]float32
}

func (w *otpWorker) precoder(h *frame.Header) *block.OTP {
	p := &w.precoders[h.Relays-1][h.Mod]
	if *p == nil {
		var err error
		if *p, err = block.NewOTP(h.Relays, h.Mod, true); err != nil {
			panic("scheme: " + err.Error()) // a header cannot hold such values
		}
	}
	return *p
}

func (w *otpWorker) Forward(body [][]complex64, id int, heard *sync.Burst, _ float32) bool {
	if !w.decodeSource(heard) {
		return false
	}
	h := &heard.Header
	w.row = resize(w.row, (otpSegments(h)-1)*segmentData)
	w.precoder(h).Precode(w.row, id-1, w.encode(h, w.payload, h.Relays*len(w.row)))
	w.writePlain(body[0], w.row, false)
	return true
}

func (w *otpWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	for _, b := range heard {
		slot := &e.slots[b.Header.Sender-1]
		w.matchPlain(slot, b, otpSegments(&b.Header), &trainingPattern, false)
		slot.show(e)
	}
}

// Decode detects the relays' rows jointly. If that fails it leaves out each in turn, since one
// slot under interference can outweigh the rest.
func (w *otpWorker) Decode(payload []byte, e *Evidence, h *frame.Header) bool {
	rows := 0
	for i := range h.Relays {
		if len(e.slots[i].z) > 0 {
			rows++
		}
	}
	if rows > 0 {
		w.detectWithout(-1, e, h)
	}
	if w.coder.Decode(payload, e, h) {
		return true
	}
	if rows < 2 {
		return false
	}
	w.payload = resize(w.payload, len(payload))
	for i := range h.Relays {
		if len(e.relayed) == 0 {
			break // the last search was given up
		}
		if len(e.slots[i].z) == 0 {
			continue
		}
		w.detectWithout(i, e, h)
		if w.coder.Decode(w.payload, e, h) {
			copy(payload, w.payload)
			return true
		}
	}
	return false
}

// detectWithout sets the relayed soft bits from every row but one, or empties them if it gives up.
func (w *otpWorker) detectWithout(relay int, e *Evidence, h *frame.Header) {
	for i := range h.Relays {
		w.z[i], w.gain[i] = e.slots[i].z, e.slots[i].gain
		if i == relay || len(w.z[i]) == 0 {
			w.z[i], w.gain[i] = nil, nil
		}
	}
	e.relayed = resize(e.relayed, (otpSegments(h)-1)*segmentData*h.Relays*h.Mod.Bits())
	precoder := w.precoder(h)
	precoder.Watch(e.GiveUp)
	finished := precoder.Detect(e.relayed, w.z[:h.Relays], w.gain[:h.Relays])
	if !finished {
		e.relayed = e.relayed[:0]
	}
}
