package air

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/radio"
	"tandem/radio/internal/gaintext"
)

// IgnoredGains says why r's transmit gain and its receive gain have no effect. A reason is empty
// if the gain has one, if that direction is not open, or if r is not on an air.
func IgnoredGains(r radio.Radio) (tx, rx string) {
	c, ok := r.(*client)
	if !ok {
		return "", ""
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.info.TxChannels > 0 && !c.heeded {
		tx = "the air's scenario gives this node no reference_tx_gain_db"
	}
	if c.info.RxChannels > 0 {
		rx = "the virtual air has no receive gain"
	}
	return tx, rx
}

// sumGains returns the total of a gain that is written overall or by name. It is 0 for "".
func sumGains(flag, text string) (totalDB float64, err error) {
	gains, err := gaintext.Parse(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", flag, err)
	}
	for _, g := range gains {
		totalDB += g.DB
	}
	if math.Abs(totalDB) > gaintext.MostDB {
		return 0, fmt.Errorf("%s: %q adds up to more than %d decibels", flag, text, gaintext.MostDB)
	}
	return totalDB, nil
}

// CheckGains refuses gains that no air would take, without joining one.
func CheckGains(g radio.Gains) error {
	_, txErr := sumGains("--tx-gain", g.Tx)
	_, rxErr := sumGains("--rx-gain", g.Rx)
	return cmp.Or(txErr, rxErr)
}

func (c *client) CheckGains(g radio.Gains) (txDB float64, err error) {
	if err := CheckGains(g); err != nil {
		return 0, err
	}
	return sumGains("--tx-gain", cmp.Or(g.Tx, c.Gains().Tx))
}

func (c *client) SetGains(_ context.Context, g radio.Gains) error {
	txDB, err := c.CheckGains(g)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if g.Tx != "" {
		c.gains.Tx, c.txDB = g.Tx, txDB
	}
	c.gains.Rx = cmp.Or(g.Rx, c.gains.Rx)
	return nil
}

func (c *client) Gains() radio.Gains {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.gains
}

// tellGain goes before each burst. So a gain takes effect between bursts, and reaches an air that
// has come back.
func (c *client) tellGain(ctx context.Context, v *visit) error {
	c.mu.Lock()
	txDB, wanted := c.txDB, c.heeded && c.gains.Tx != ""
	c.mu.Unlock()
	if !wanted || v.gainTold && v.txDB == txDB {
		return nil
	}
	v.gainTold, v.txDB = true, txDB
	return v.gain(ctx, txDB)
}

func (r *remote) gain(ctx context.Context, txDB float64) error {
	return r.write(ctx, kindGain, gainHead{txDB})
}

func (p *port) gain(_ context.Context, txDB float64) error {
	err := p.enter()
	defer p.air.mu.Unlock()
	if p.referenceDB == nil || !(math.Abs(txDB) <= gaintext.MostDB) {
		return violation("GAIN of %g dB is out of range, or was not offered in WELCOME", txDB)
	}
	p.amplitude = float32(math.Pow(10, (txDB-*p.referenceDB)/20))
	return err
}

// amplified returns a burst's samples at the node's gain. They last until the next call.
func (p *port) amplified(samples [][]complex64) [][]complex64 {
	if p.amplitude == 1 {
		return samples
	}
	scaled := p.scaled[:len(samples)]
	resize(scaled, len(samples[0]))
	for antenna, x := range samples {
		dsp.Scale(scaled[antenna], x, complex(p.amplitude, 0))
	}
	return scaled
}

// welcome offers GAIN only to a node that knows of it.
func (p *port) welcome(st status) welcomeHead {
	w := welcomeHead{st, p.air.terms}
	w.Terms.Flags |= flagIf(p.referenceDB != nil, flagHeedsGain)
	return w
}

// shared returns the terms without the flag that depends on the node.
func (t terms) shared() (_ terms, heedsGain bool) {
	heedsGain = t.Flags&flagHeedsGain != 0
	t.Flags &^= flagHeedsGain
	return t, heedsGain
}
