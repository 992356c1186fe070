package soapy

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"

	"go.uber.org/zap"

	"tandem/radio"
	"tandem/radio/soapy/internal/capi"
)

// defaultMaxDuty is the share of time that a radio may transmit unless told otherwise.
const defaultMaxDuty = 0.9

// The waveform rates that a radio may be asked for.
const (
	minRateHz = 20e3
	maxRateHz = 100e6
)

// Options are the settings of a device. The zero value of each means the driver's default.
type Options struct {
	// Args selects the device, and must name its driver: "driver=uhd,serial=31A0F2C".
	Args string
	// StreamArgs adds to, or replaces, the stream arguments chosen for the driver.
	StreamArgs string
	// A gain is in dB, overall ("30") or by name ("LNA=16,VGA=20"). Transmitting requires TxGain.
	TxGain, RxGain       string
	TxAntenna, RxAntenna string
	// DeviceRateHz is the device's own sample rate. Samples are resampled to and from it.
	DeviceRateHz float64
	// LOOffsetHz is how far above the carrier to put the local oscillator.
	LOOffsetHz  *float64
	BandwidthHz float64
	ClockSource string
	// PPM is how fast the crystal runs. Tuning and resampling make up for it.
	PPM float64
	// FixedDelaySamples is the radio's receive plus transmit delay, at the waveform's rate. Timed
	// bursts are sent this much early, to the nearest sample of the device.
	FixedDelaySamples float64
	// MaxDuty is the share of time that bursts may fill, over any few seconds: up to 1.
	MaxDuty float64
	// Synchronous makes the caller's goroutine do all the work, and the radio Lockstep instead of
	// Live. It is for a simulated device whose clock waits for the host.
	Synchronous bool
	// Log receives the backend's messages and the driver's.
	Log *zap.Logger
}

// settings are Options and a radio.Config, checked and parsed.
type settings struct {
	radio.Config
	Options
	args, streamArgs args
	gains            [2]atomic.Pointer[[]gain] // by capi.Direction; SetGains replaces them
	recent           recentMessages
}

// ErrUnsuitable matches an error of Open for a setting outside what the device says it can do.
// Trying again will not help. A call that fails or gives nothing may mean a loose cable, so that
// never counts.
var ErrUnsuitable = errors.New("the radio cannot take this setting")

type unsuitableError struct{ error }

func (unsuitableError) Is(target error) bool { return target == ErrUnsuitable }

func unsuitablef(format string, args ...any) error {
	return unsuitableError{fmt.Errorf(format, args...)}
}

// Check returns the error that Open would for settings that no device could take. It touches none.
func Check(cfg radio.Config, opts Options) error {
	_, err := newSettings(cfg, opts)
	return err
}

// newSettings refuses all that can be refused without touching a device.
func newSettings(cfg radio.Config, opts Options) (*settings, error) {
	s := &settings{Config: cfg, Options: opts}
	s.Channels = max(s.Channels, 1)
	if s.MaxDuty == 0 {
		s.MaxDuty = defaultMaxDuty
	}
	if s.Log == nil {
		s.Log = zap.NewNop()
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	var err error
	if s.args, err = parseDeviceArgs(s.Args); err != nil {
		return nil, err
	}
	if s.streamArgs, err = parseArgs(s.StreamArgs); err != nil {
		return nil, fmt.Errorf("--stream-args: %w", err)
	}
	for dir, text := range map[capi.Direction]string{capi.TX: s.TxGain, capi.RX: s.RxGain} {
		gains, err := parseGains(text)
		if err != nil {
			return nil, fmt.Errorf("--%v-gain: %w", dir, err)
		}
		s.gains[dir].Store(&gains)
	}
	return s, nil
}

func (s *settings) check() error {
	var missing []string
	if s.FreqHz == 0 {
		missing = append(missing, "--freq")
	}
	if s.Transmit && strings.TrimSpace(s.TxGain) == "" {
		missing = append(missing, "--tx-gain")
	}
	switch {
	case !s.Receive && !s.Transmit:
		return errors.New("a radio must receive, transmit or both")
	case len(missing) > 0 && s.Transmit:
		return fmt.Errorf("nothing is transmitted without an explicit %s: choose a frequency that you may use, and start with a low gain",
			strings.Join(missing, " and "))
	case len(missing) > 0:
		return errors.New("a radio needs a carrier: give --freq")
	case s.RateHz == 0:
		return errors.New("a radio needs a sample rate: give --rate, such as 2M, and the same on every node")
	case !within(s.RateHz, minRateHz, maxRateHz):
		return fmt.Errorf("--rate %s is outside %s to %s", hertz(s.RateHz), hertz(minRateHz), hertz(maxRateHz))
	case !within(s.FreqHz, 1, 1e12):
		return fmt.Errorf("--freq %s is not a carrier frequency", hertz(s.FreqHz))
	case s.Channels > capi.MaxChannels:
		return fmt.Errorf("--channels %d: a radio can use 1 or 2", s.Channels)
	case s.DeviceRateHz != 0 && !within(s.DeviceRateHz, s.RateHz, maxRatio*s.RateHz):
		return fmt.Errorf("--device-rate %s must be 1 to %d times --rate %s", hertz(s.DeviceRateHz), maxRatio, hertz(s.RateHz))
	case s.LOOffsetHz != nil && !within(*s.LOOffsetHz, -maxRateHz, maxRateHz):
		return fmt.Errorf("--lo-offset %s is beyond any radio's bandwidth", hertz(*s.LOOffsetHz))
	case s.BandwidthHz != 0 && !within(s.BandwidthHz, 0.8*s.RateHz, 1e9):
		return fmt.Errorf("--bandwidth %s does not suit a signal that fills most of --rate %s", hertz(s.BandwidthHz), hertz(s.RateHz))
	case !within(s.PPM, -1000, 1000):
		return fmt.Errorf("--ppm %g is outside -1000 to 1000", s.PPM)
	case !within(s.FixedDelaySamples, -1e5, 1e5):
		return fmt.Errorf("--fixed-delay %g is outside -100000 to 100000 samples", s.FixedDelaySamples)
	case !within(s.MaxDuty, 0.001, 1):
		return fmt.Errorf("--max-duty %g is outside 0.001 to 1", s.MaxDuty)
	}
	return nil
}

// within is false for NaN.
func within(x, low, high float64) bool { return x >= low && x <= high }

// hertz writes a frequency as a flag would take it.
func hertz(hz float64) string {
	switch size := math.Abs(hz); {
	case size >= 1e6:
		return fmt.Sprintf("%.10gM", hz/1e6)
	case size >= 1e3:
		return fmt.Sprintf("%.10gk", hz/1e3)
	}
	return fmt.Sprintf("%.10g", hz)
}
