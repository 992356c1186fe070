package daemon

import (
	"context"
	"fmt"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/recorder"
	"tandem/internal/recording/container"
	"tandem/node"
)

// recordAttachment serves --record.
type recordAttachment struct {
	Record string `group:"Watching" placeholder:"PATH" help:"Keep what was received (by a source, sent) as PATH.sigmf-meta and PATH.sigmf-data, with the frames marked."`

	recorder *recorder.Recorder
}

func (r *recordAttachment) prepare(env) (writes []string, err error) {
	if r.Record == "" {
		return nil, nil
	}
	if writes, err = recorder.Files(r.Record); err != nil {
		return nil, fmt.Errorf("--record: %w", err)
	}
	return writes, nil
}

func (r *recordAttachment) attach(_ context.Context, w watched) (_ node.Observer, err error) {
	if r.Record == "" {
		return node.Observer{}, nil
	}
	description := fmt.Sprintf("Recorded by tandem-%s %s", w.Role, cli.Version())
	if w.Role == Relay {
		description += fmt.Sprintf(", relay %d", w.RelayID)
	}
	r.recorder, err = recorder.New(r.Record, w.Radio.Info(), description, func(message string) { w.Log.Warn(message) })
	if err != nil {
		return node.Observer{}, fmt.Errorf("--record: %w", err)
	}
	o := node.Observer{Frame: func(e *node.Event) { r.recorder.Mark(frameAnnotation(e)) }}
	if w.Radio.Info().RxChannels > 0 {
		o.Samples = r.recorder.Samples
	} else {
		o.Sending = func(at int64, samples [][]complex64) { r.recorder.Samples(at, samples, false) }
	}
	return o, nil
}

func (r *recordAttachment) detach() error {
	if r.recorder == nil {
		return nil
	}
	return r.recorder.Close()
}

// frameAnnotation describes a frame, and places it in the radio's time.
func frameAnnotation(e *node.Event) container.Annotation {
	a := container.Annotation{Start: e.AtSample, Count: new(e.Samples), Generator: "Tandem", Result: string(e.Result), Scheme: e.Scheme}
	if a.Label = a.Result; e.Result != node.BadHeader {
		a.Seq, a.Label = new(e.Seq), strings.TrimSpace(fmt.Sprintf("%s #%d %s", e.Scheme, e.Seq, e.Result))
	}
	var notes []string
	if e.Result == node.Missed {
		notes = append(notes, fmt.Sprintf("%d frames missed", e.Count))
	}
	if e.Mod != "" {
		notes = append(notes, fmt.Sprintf("%s, code %s, %d bytes", e.Mod, e.FEC, e.Bytes))
	}
	for _, h := range e.Heard {
		who := "source"
		if h.ID > 0 {
			who = fmt.Sprintf("relay %d", h.ID)
		}
		notes = append(notes, fmt.Sprintf("%s at %.1f dB SNR", who, h.SNRdB))
	}
	if e.Reason != "" {
		notes = append(notes, e.Reason)
	}
	a.Comment = strings.Join(notes, "; ")
	return a
}
