package radio

import "context"

// Gains are written as --tx-gain and --rx-gain take them: decibels overall, as in "30", or by
// name, as in "LNA=16,VGA=20". An empty one is not set, or is left as it is.
type Gains struct {
	Tx, Rx string
}

// GainControl is a radio whose gains can change while it runs. Its methods are safe from any
// goroutine, also during Read and Send.
type GainControl interface {
	// CheckGains returns the error that SetGains would for gains that the radio cannot take, and
	// changes nothing. txDB is the transmit gain, summed over every amplifier, that would then be
	// in force: with no g.Tx, the one in force now. It is 0 if the radio does not transmit.
	CheckGains(g Gains) (txDB float64, err error)

	// SetGains sets both gains or, with an error, neither. Bursts sent after it returns have the
	// new gain, and those still queued may. The gains outlast a reopening of the device.
	SetGains(ctx context.Context, g Gains) error

	// Gains returns the gains in force, in a form that SetGains takes.
	Gains() Gains
}
