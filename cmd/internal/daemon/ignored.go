package daemon

import (
	"slices"
	"strings"
)

// warnOfIgnoredFlags names each flag for hardware or for files that none of the radios will use.
func (r *run) warnOfIgnoredFlags() {
	if why := r.radios[len(r.radios)-1].whyIgnored("Hardware", "tx-gain"); why != "" {
		r.inv.WarnIgnored(r.Log, why, "max-tx-gain")
	}
	for _, group := range []string{"Hardware", "Files"} {
		for _, flag := range r.inv.GivenIn(group) {
			if slices.ContainsFunc(r.radios, func(c choice) bool { return c.whyIgnored(group, flag) == "" }) {
				continue
			}
			r.inv.WarnIgnored(r.Log, r.radios[0].whyIgnored(group, flag), flag)
		}
	}
}

// whyIgnored returns "" for a flag that this radio uses.
func (c choice) whyIgnored(group, flag string) string {
	kind, cfg := c.backend.kind(), c.request.Config
	switch {
	case group == "Files" && kind != "file":
		return "it is for files alone"
	case flag == "member" && !cfg.Receive:
		return "this file is not read"
	case group == "Files":
		return ""
	case kind == "file" && flag != "device-rate" && flag != "lo-offset":
		return "a file has no such setting"
	case !cfg.Transmit && (strings.HasPrefix(flag, "tx-") || flag == "max-duty" || flag == "fixed-delay"):
		return "this radio does not transmit"
	case !cfg.Receive && strings.HasPrefix(flag, "rx-"):
		return "this radio does not receive"
	case kind == "air" && flag != "tx-gain" && flag != "rx-gain": // the air itself says what it makes of those
		return "on the virtual air, the scenario describes the radios"
	}
	return ""
}
