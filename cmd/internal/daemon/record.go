package daemon

import (
	"context"
	"fmt"

	"tandem/internal/cli"
	"tandem/internal/recording"
	"tandem/node"
)

// recordAttachment serves --record.
type recordAttachment struct {
	Record string `group:"Watching" placeholder:"PATH" help:"Keep what was received (by a source, sent) as PATH.sigmf-meta and PATH.sigmf-data, with the frames marked."`

	recorder *recording.Recorder
}

func (r *recordAttachment) prepare(env) (writes []string, err error) {
	if r.Record == "" {
		return nil, nil
	}
	if writes, err = recording.RecorderFiles(r.Record); err != nil {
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
	r.recorder, err = recording.NewRecorder(r.Record, w.Radio.Info(), description, func(message string) { w.Log.Warn(message) })
	if err != nil {
		return node.Observer{}, fmt.Errorf("--record: %w", err)
	}
	return r.recorder.Observer(), nil
}

func (r *recordAttachment) detach() error {
	if r.recorder == nil {
		return nil
	}
	return r.recorder.Close()
}
