package control

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"tandem/radio"
	"tandem/radio/air"
)

// gains is the part that every node has.
type gains struct {
	radio   radio.Radio
	control radio.GainControl // nil if the radio has none
	maxTxDB *float64          // nil if no limit is known, and so no gain may be set
}

func newGains(r radio.Radio, maxTxDB *float64) (*gains, error) {
	g := &gains{radio: r, maxTxDB: maxTxDB}
	g.control, _ = r.(radio.GainControl)
	if maxTxDB != nil || g.control == nil || g.control.Gains().Tx == "" {
		return g, nil
	}
	startDB, err := g.control.CheckGains(radio.Gains{})
	g.maxTxDB = &startDB
	return g, err
}

func (g *gains) settings() Settings {
	if g.control == nil {
		return nil
	}
	return g.describe(g.control.Gains())
}

func (g *gains) describe(set radio.Gains) Settings {
	settings, info := Settings{}, g.radio.Info()
	if info.TxChannels > 0 {
		settings["tx-gain"] = gainValue(set.Tx)
	}
	if info.RxChannels > 0 {
		settings["rx-gain"] = gainValue(set.Rx)
	}
	return settings
}

// gainValue is a number for an overall gain, text for one by name, and nil for one never set.
func gainValue(text string) any {
	if text == "" {
		return nil
	}
	if db, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(db) < math.MaxFloat64 {
		return db
	}
	return text
}

func (g *gains) prepare(changes Settings) (Settings, func(context.Context) error, error) {
	before := g.control.Gains()
	after, changed := before, radio.Gains{}
	for key, value := range changes {
		text := Text(value)
		if value == nil || text == "" {
			return nil, nil, fmt.Errorf("%s needs a value: give decibels, such as 20", key)
		}
		switch {
		case key == "tx-gain" && text != before.Tx:
			after.Tx, changed.Tx = text, text
		case key == "rx-gain" && text != before.Rx:
			after.Rx, changed.Rx = text, text
		}
	}
	if err := g.check(changed); err != nil {
		return nil, nil, err
	}
	return g.describe(after), func(ctx context.Context) error {
		if changed == (radio.Gains{}) {
			return nil
		}
		return g.control.SetGains(ctx, changed)
	}, nil
}

func (g *gains) check(changed radio.Gains) error {
	txDB, err := g.control.CheckGains(changed)
	switch {
	case err != nil && g.radio.Stats().Down:
		return unavailable(err)
	case err != nil || changed.Tx == "":
		return err
	case g.maxTxDB == nil:
		return errors.New("tx-gain has no limit to keep to: start this daemon with --tx-gain or --max-tx-gain")
	case !(txDB <= *g.maxTxDB):
		return fmt.Errorf("tx-gain %s is above this daemon's limit of %g dB: lower it, or start the daemon with a higher --max-tx-gain",
			changed.Tx, *g.maxTxDB)
	}
	return nil
}

func (g *gains) ignored() map[string]string {
	tx, rx := air.IgnoredGains(g.radio)
	why := map[string]string{}
	if tx != "" {
		why["tx-gain"] = tx
	}
	if rx != "" {
		why["rx-gain"] = rx
	}
	return why
}
