package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/recorder"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sigmf"
	"tandem/node"
)

// recordAttachment serves --record.
type recordAttachment struct {
	Record string `group:"Watching" placeholder:"PATH" help:"Keep what was received (by a source, sent) as PATH.sigmf-meta and PATH.sigmf-data, with the frames marked."`

	path     string // the first name that is free
	recorder *recorder.Recorder
}

func (r *recordAttachment) prepare(e env) (writes []string, err error) {
	if r.Record == "" {
		return nil, nil
	}
	r.path = r.Record
	writes, err = recorder.Files(r.path)
	for number := 2; e.Flags.Append && errors.Is(err, fs.ErrExist); number++ {
		r.path = fmt.Sprintf("%s-%d", sigmf.Stem(r.Record), number)
		writes, err = recorder.Files(r.path)
	}
	if errors.Is(err, fs.ErrExist) {
		err = fmt.Errorf("%w; --append takes the next free name", err)
	}
	return writes, cli.About("--record", err)
}

func (r *recordAttachment) attach(_ context.Context, w watched) (_ node.Observer, err error) {
	if r.Record == "" {
		return node.Observer{}, nil
	}
	if r.path != r.Record {
		w.Log.Info("an earlier recording is kept, and this one takes the next name", zap.String("record", r.path))
	}
	description := fmt.Sprintf("Recorded by tandem-%s %s", w.Role, cli.Version())
	if w.Role == Relay {
		description += fmt.Sprintf(", relay %d", w.RelayID)
	}
	r.recorder, err = recorder.New(r.path, w.Radio.Info(), description, func(message string) { w.Log.Warn(message) })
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
	a.Label = a.Result
	if e.Result != node.BadHeader {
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
