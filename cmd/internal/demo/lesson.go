package demo

import "tandem/cmd/internal/dashboard"

// lesson resets to start. Its steps begin from the defaults, since their claims hold for those.
// They compare schemes that take two relays, so a larger network has none.
func lesson(start settings) *dashboard.Lesson {
	l := &dashboard.Lesson{Start: start.values(), Steps: []dashboard.Step{}}
	if start.relays() != 2 {
		return l
	}
	step := func(title, text string, changes map[string]any, look ...string) {
		l.Steps = append(l.Steps, dashboard.Step{Title: title, Text: text, Look: look, Settings: defaultSettings(2).with(changes).values()})
	}
	// The steps on delay use 16-QAM. QPSK would often get through on the stronger relay alone.
	late := func(scheme string, delaySamples float64, guard string) map[string]any {
		return map[string]any{"scheme": scheme, "delay_samples": delaySamples, "guard_samples": guard, "mod": "16qam", "snr_db": 26.0}
	}
	step("Two paths seldom fade together",
		"Under Paths, when one relay's path dips the other covers it, so two relays lose far fewer frames than one.",
		map[string]any{"snr_db": 15.0}, "paths")
	step("Ordinary Alamouti works when aligned",
		"The relays code their symbols pair by pair and arrive together, so 16-QAM is clean and the picture comes through.",
		late("alamouti-sc", 0, "8"), "arrivals", "constellation")
	step("A slight delay breaks it",
		"Relay 2 is one symbol late, which is 2 samples, so the pairs no longer meet: two relays now lose more frames than one.",
		late("alamouti-sc", 2, "8"), "arrivals", "constellation")
	step("Whole blocks and a prefix mend it",
		"At the same delay, relay 1 reverses whole blocks, relay 2 swaps and conjugates them, and a prefix absorbs the delay.",
		late("tr-ofdm", 2, "8"), "mechanism")
	step("The prefix has a limit",
		"Relay 2 is 60 samples late, far past the prefix, so its blocks spill into the next ones and most frames are lost.",
		late("tr-ofdm", 60, "8"), "arrivals", "constellation")
	step("A longer prefix costs airtime",
		"A guard of 64 samples covers the delay and the picture mends, but Paths now shows fewer frames a second.",
		late("tr-ofdm", 60, "64"), "mechanism", "paths")
	return l
}
