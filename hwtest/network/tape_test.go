//go:build radios

package network

import (
	"path/filepath"
	"strings"
	"testing"

	"tandem/hwtest/standin"
	"tandem/node"
)

// A tape has a clock of any kind or none, and may take a real driver's name.
// A comma in a test's name would get into its files' paths, and so split the arguments.
var tapes = []string{"", "clock=wall", "clock=reads", "clock=stopped", "key=b200,clock=wall", "key=b200,clock=stopped"}

func onTape(t *testing.T, name, tape string, args ...string) *daemon {
	standin.Module(t)
	return start(t, name, nil, flags("--rate 250k --freq 915M --radio soapy:driver=standin,model=tape,"+tape, args...)...)
}

// It receives nothing, so a source that needed samples to tell the time would never start.
func TestSourceOnTheLeastOfDrivers(t *testing.T) {
	for _, tape := range tapes {
		t.Run(strings.ReplaceAll(tape, ",", " "), func(t *testing.T) {
			t.Parallel()
			in, kept := newPayload(t, 5, 100), filepath.Join(t.TempDir(), "kept.cf32")
			sent := onTape(t, "source", tape+",keep="+kept, flags("--tx-gain 0 --scheme direct", in.flags()...)...).wait()
			d := start(t, "destination", nil, "--rate", "250k", "--radio", "file:"+kept)
			d.wait()
			// A busy host may make a timed burst late, but never in silence.
			if frames, _ := in.delivered(t, d.read("out")); int64(frames)+sent.LateBursts < 5 || sent.Reopens > 0 {
				t.Errorf("%d of 5 frames were written: %+v", frames, sent)
			}
		})
	}
}

// The recording is shorter than the daemons' queues, so a busy host loses none of it.
func TestDestinationOnTheLeastOfDrivers(t *testing.T) {
	in, played := newPayload(t, 1, 100), filepath.Join(t.TempDir(), "played.cf32")
	start(t, "source", nil, flags("--rate 250k --scheme direct --radio file:"+played, in.flags()...)...).wait()
	for _, tape := range tapes {
		t.Run(strings.ReplaceAll(tape, ",", " "), func(t *testing.T) {
			t.Parallel()
			d := onTape(t, "destination", tape+",play="+played)
			d.until("the frame arrives", func() bool { return len(d.events(node.OK)) == 1 })
			d.stop()
			if frames, _ := in.delivered(t, d.read("out")); frames != 1 {
				t.Errorf("%d frames were delivered", frames)
			}
		})
	}
}
