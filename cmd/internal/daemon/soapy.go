package daemon

import (
	"context"

	"tandem/cmd/internal/hardware"
	"tandem/radio"
	"tandem/radio/soapy"
)

// soapyBackend opens soapy:driver=NAME.
type soapyBackend struct {
	Tuning hardware.Flags `embed:""`
}

func (*soapyBackend) kind() string { return "soapy" }

func (s *soapyBackend) open(ctx context.Context, req request) (radio.Radio, error) {
	f := req.Flags
	opts, err := s.Tuning.Options(req.Address, hardware.Common{
		TxGain: f.TxGain, RxGain: f.RxGain, DeviceRate: f.DeviceRate, LOOffset: f.LOOffset,
	}, req.Log)
	if err != nil {
		return nil, err
	}
	return soapy.Open(ctx, req.Config, opts)
}
