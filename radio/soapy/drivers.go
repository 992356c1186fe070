package soapy

import (
	"cmp"
	"math"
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
	openHint      string // what else to check if it cannot be opened
	// usbArgs keep the driver from taking a radio that it finds on the network, which may be
	// someone else's. They apply unless the user says where the radio is, by one of placeKeys.
	usbArgs      args
	placeKeys    []string
	usbID        string // if set, a listing asks the driver only when this is plugged in
	deviceArgs   args
	txStreamArgs args
	relayArgs    args // for both streams of a radio that must answer quickly
	// packetArg is the receive stream's argument for the samples in a packet, of at most maxPacket.
	packetArg string
	maxPacket int
	// maxChannels, if set, is the most that have timestamps.
	maxChannels int

	untimed bool // whatever the device claims
	// clockNeedsRX is true if time advances, or lateness is reported, only while receiving.
	clockNeedsRX bool
	// nominalTime is true if timestamps count at the requested rate, not at the one read back.
	nominalTime bool
	// packet is the number of samples, over all channels, that share a timestamp. A longer read
	// could hide a gap, and the last packet of a burst may take a whole packet's time.
	packet         int
	idleUnderflows bool // it reports underflow when it merely has nothing to send
	padsBursts     bool // it may add a whole packet of zeros to a burst
	skewsWhenIdle  bool // see keepalive.go
	failedWrite    int  // what a write that failed returns, if that is a positive number

	// block is the number of samples that the driver moves at once, or not at all. The other three
	// count blocks: those that the driver queues, the zeros that it sends first on each start, and
	// the zeros that push a burst through USB and the device.
	block, queued, leadIn, flush int
	// switchesItself is true if reading turns the radio to receive, once it has sent its queue.
	switchesItself bool

	// The default device rate is the lowest multiple of the waveform's in this span.
	goodRateHz, maxRateHz float64
	minRateHz             float64
	askRates              bool      // its models differ, so go by the rates that the device offers
	dcSpike               bool      // so tune off centre
	offsetArg             string    // the tuning argument that moves the oscillator alone
	filtersHz             []float64 // to choose from, since the driver's own choice may cut the signal

	// stages lists the gains in the order that an overall gain is shared out, for a driver that
	// does that badly itself.
	stages        [2][]stage
	defaultRxGain []gain
	restoreGain   string // is lost on each start of a stream
	// gainMovesFilter is true if the receive filter is tuned for the gain in force at the time.
	gainMovesFilter bool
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
		openHint: "that uhd_images_downloader has fetched its firmware",
		usbArgs:  args{"type": "b200"}, placeKeys: []string{"type", "addr", "addr0", "resource"},
		packetArg: "spp", maxPacket: 2040,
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
		clockNeedsRX: true, nominalTime: true, packet: 1020, idleUnderflows: true, skewsWhenIdle: true,
		minRateHz: 100e3, goodRateHz: 100e3, maxRateHz: 61.44e6, gainMovesFilter: true,
		antennas: [2][]antenna{
			capi.TX: {{"BAND1", 2e9}, {"BAND2", anyHz}},
			capi.RX: {{"LNAW", 1.7e9}, {"LNAH", anyHz}},
		},
	},
	{
		name: "bladeRF", module: "bladerf", keys: []string{"bladerf"}, debianPackage: "soapysdr-module-bladerf",
		maxChannels: 1, packet: 4096, padsBursts: true, askRates: true,
		defaultRxGain: []gain{{"", 30}}, // which turns its automatic gain off
	},
	{
		name: "Pluto", module: "plutosdr", keys: []string{"plutosdr"},
		usbArgs: args{"uri": "usb:"}, placeKeys: []string{"uri", "hostname"}, usbID: "0456:b673",
		untimed: true, flush: 5, failedWrite: 3, askRates: true,
		defaultRxGain: []gain{{"", 30}},
	},
}

// channels returns how many of a device's channels can be used.
func (d *driver) channels(device capi.Device, dir capi.Direction) int {
	return min(device.Channels(dir), cmp.Or(d.maxChannels, math.MaxInt))
}

// unknownDriver assumes the worst wherever that costs little.
var unknownDriver = &driver{packet: 1020, idleUnderflows: true, flush: 5, askRates: true}

// networkModules search the network when asked for their devices, so a listing leaves them out.
var networkModules = []string{"remote", "netsdr", "rfspace", "redpitaya", "rtltcp", "spyserver", "iris"}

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
