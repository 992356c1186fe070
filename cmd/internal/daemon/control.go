package daemon

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/radio"
)

// nodeName is what scenarios and plans call this daemon.
func (e env) nodeName() string {
	if e.Role == Relay {
		return fmt.Sprint(e.Role, e.RelayID)
	}
	return string(e.Role)
}

// newPanel returns nil without --control.
func (r *run) newPanel() *control.Node {
	if !r.Flags.Live.Control {
		return nil
	}
	return control.NewNode(control.NodeConfig{
		Name: r.nodeName(), Radio: r.radio, Flags: r.inv.Values(), MaxTxGainDB: r.Flags.MaxTxGain, Log: r.Log,
	})
}

// checkGainLimit holds --tx-gain itself to --max-tx-gain. Only an open radio can add up gains
// that are given by name, so opened may be nil for a first look.
func (f *Flags) checkGainLimit(opened radio.Radio) error {
	if f.MaxTxGain == nil {
		return nil
	}
	if !(math.Abs(*f.MaxTxGain) <= 200) {
		return cli.Usagef("--max-tx-gain %g is out of range: give -200 to 200 dB", *f.MaxTxGain)
	}
	txDB, err := strconv.ParseFloat(strings.TrimSpace(f.TxGain), 64)
	if gains, ok := opened.(radio.GainControl); ok && f.TxGain != "" && opened.Info().TxChannels > 0 {
		txDB, err = gains.CheckGains(radio.Gains{})
	}
	if err == nil && txDB > *f.MaxTxGain {
		return cli.Usagef("--tx-gain %s is above --max-tx-gain %g: lower the one, or raise the other", f.TxGain, *f.MaxTxGain)
	}
	return nil
}
