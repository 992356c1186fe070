package soapy

import (
	"slices"
	"strings"

	"tandem/radio/soapy/internal/capi"
)

// driver holds all that the backend knows of one SoapySDR driver.
type driver struct {
	name          string
	module        string   // its driver= argument
	keys          []string // what its devices call themselves
	debianPackage string
	listArgs      args // keep a search for devices off the network
	deviceArgs    args
	txStreamArgs  args
	relayArgs     args // for both streams of a radio that must answer quickly

	untimed bool // whatever the device claims
	// clockNeedsRX is true if time advances, or lateness is reported, only while receiving.
	clockNeedsRX bool
	// nominalTime is true if timestamps count at the requested rate, not at the one read back.
	nominalTime bool
	// packet is the number of samples, over all channels, that share a timestamp. A longer read
	// could hide a gap, and the last packet of a burst may take a whole packet's time.
	packet         int
	idleUnderflows bool // it reports underflow when it merely has nothing to send

	// block is the number of samples that the driver moves at once, or not at all. The other three
	// count blocks: those that the driver queues, the zeros that it sends first on each start, and
	// the zeros that push a burst through USB and the device.
	block, queued, leadIn, flush int
	// switchesItself is true if reading turns the radio to receive, once it has sent its queue.
	switchesItself bool

	// The default device rate is the lowest multiple of the waveform's in this span.
	goodRateHz, maxRateHz float64
	minRateHz             float64
	dcSpike               bool      // so tune off centre
	offsetArg             string    // the tuning argument that moves the oscillator alone
	filtersHz             []float64 // to choose from, since the driver's own choice may cut the signal

	// stages lists the gains in the order that an overall gain is shared out, for a driver that
	// does that badly itself.
	stages        [2][]stage
	defaultRxGain []gain
	restoreGain   string // is lost on each start of a stream
	// antennas are the defaults for a device with no automatic choice: the first that it has and
	// that reaches the carrier.
	antennas [2][]antenna
}

type antenna struct {
	name    string
	belowHz float64
}

const anyHz = 1e12

var drivers = []*driver{
	{
		name: "HackRF", module: "hackrf", keys: []string{"hackrf"}, debianPackage: "soapysdr-module-hackrf",
		untimed: true, block: 131072, queued: 15, leadIn: 4, flush: 5, switchesItself: true,
		minRateHz: 1e6, goodRateHz: 8e6, maxRateHz: 20e6, dcSpike: true,
		filtersHz: []float64{1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6, 24e6, 28e6},
		stages: [2][]stage{
			capi.TX: {{"AMP", 14, 14, 0}, {"VGA", 47, 1, 1}},
			capi.RX: {{"AMP", 14, 14, 0}, {"LNA", 40, 8, 0.5}, {"VGA", 62, 2, 1}},
		},
		defaultRxGain: []gain{{"LNA", 16}, {"VGA", 16}},
		restoreGain:   "AMP",
	},
	{
		name: "USRP", module: "uhd", keys: []string{"uhd", "b200", "b210"}, debianPackage: "soapysdr-module-uhd",
		listArgs: args{"type": "b200"},
		// The default of 16 frames lasts 16 ms at 2 MS/s.
		deviceArgs: args{"num_recv_frames": "256", "num_send_frames": "128"},
		// Otherwise only the late packets of a late burst are dropped.
		txStreamArgs:  args{"underflow_policy": "next_burst"},
		offsetArg:     "OFFSET",
		defaultRxGain: []gain{{"", 30}},
		antennas:      [2][]antenna{capi.TX: {{"TX/RX", anyHz}}, capi.RX: {{"RX2", anyHz}}},
	},
	{
		name: "LimeSDR", module: "lime", keys: []string{"lime", "fx3", "ft601"}, debianPackage: "soapysdr-module-lms7",
		relayArgs:    args{"latency": "0"},
		clockNeedsRX: true, nominalTime: true, packet: 1020, idleUnderflows: true,
		antennas: [2][]antenna{
			capi.TX: {{"BAND1", 2e9}, {"BAND2", anyHz}},
			capi.RX: {{"LNAW", 1.7e9}, {"LNAH", anyHz}},
		},
	},
}

// unknownDriver assumes the worst wherever that costs little.
var unknownDriver = &driver{packet: 1020, idleUnderflows: true, flush: 5}

// networkModules search the network when asked for their devices, so a listing leaves them out.
var networkModules = []string{"remote", "netsdr", "rfspace", "redpitaya", "plutosdr", "rtltcp", "spyserver", "iris"}

// findDriver goes by what the device calls itself, which SoapyRemote passes on, and failing that
// by the name that it was opened under.
func findDriver(key, module string) *driver {
	for _, d := range drivers {
		if slices.Contains(d.keys, strings.ToLower(key)) {
			return d
		}
	}
	for _, d := range drivers {
		if d.module == module {
			return d
		}
	}
	return unknownDriver
}
