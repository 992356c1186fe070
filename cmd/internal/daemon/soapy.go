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

func (s *soapyBackend) options(req request) (soapy.Options, error) {
	f := req.Flags
	return s.Tuning.Options(req.Address, hardware.Common{
		TxGain: f.TxGain, RxGain: f.RxGain, DeviceRate: f.DeviceRate, LOOffset: f.LOOffset,
	}, req.Log)
}

func (s *soapyBackend) check(req request) error {
	opts, err := s.options(req)
	if err != nil {
		return err
	}
	return soapy.Check(req.Config, opts)
}

func (s *soapyBackend) open(ctx context.Context, req request) (radio.Radio, error) {
	opts, err := s.options(req)
	if err != nil {
		return nil, err
	}
	return hardware.Open(ctx, req.Config, opts)
}
