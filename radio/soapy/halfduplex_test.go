package soapy_test

import (
	"testing"
	"time"

	"tandem/radio"
	"tandem/radio/soapy"
)

func TestHalfDuplexRelayListensUntilItMustSend(t *testing.T) {
	const block = 131072 / 8
	for model, leadIn := range map[string]int64{"hackrf": 4 * block, "plain": 0} {
		t.Run(model, func(t *testing.T) {
			b := newBench(t, "witness")
			heard := b.witness(ms(900))
			r := b.open(model, relay, soapy.Options{TxGain: "50", RxGain: "45"})
			first, second := train(ms(200)), noise(ms(650), 500)
			send(t, r, append(first, second)...)
			_, losses := record(t.Context(), t, r, ms(400))
			closeWell(t, r) // which must wait for the second

			start := find(heard(), first[0])
			for i, burst := range first {
				if start < 0 || !(mismatch(heard(), start+burst.At-first[0].At, burst) < 0.01) {
					t.Fatalf("burst %d is not in its place after the first, at %d", i, start)
				}
			}
			// The stand-in takes up to 8 ms to turn round, and the second burst is three turns on.
			if late, later := start-first[0].At, find(heard(), second)-second.At; late < 0 || late > ms(15) || later < 0 || later > ms(35) {
				t.Errorf("the bursts were %d and %d samples late", late, later)
			}
			if len(losses) != 1 || !losses[0].Deaf {
				t.Fatalf("losses: %+v", losses)
			}
			if listened := losses[0].At - int64(losses[0].N); listened < first[0].At-leadIn-block-ms(1) {
				t.Errorf("it stopped listening at %d", listened)
			}
			if info := r.Info(); info.Timed || r.Stats() != (radio.Stats{}) || len(b.Trace("radio", "cut")) > 0 ||
				model == "hackrf" && info.Turnaround.Round(10*time.Millisecond) != 150*time.Millisecond {
				t.Errorf("%+v, %+v, %q", info, r.Stats(), b.Trace("radio", "cut"))
			}
		})
	}
}

func TestAClockWithoutTimestampsIsNotTrusted(t *testing.T) {
	if newBench(t).open("usrp,key=unheard-of,stamps=0", receiver, soapy.Options{}).Info().Timed {
		t.Error("it claims to be timed")
	}
}
