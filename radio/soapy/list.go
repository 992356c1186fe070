package soapy

import (
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"tandem/radio/soapy/internal/capi"
)

// Device says what a radio can do.
type Device struct {
	Args                   string // selects it, as Options.Args
	Name, Hardware         string // "USRP", "B210"
	RxChannels, TxChannels int
	Timed                  bool // it has timestamps, so it can be one of several simultaneous relays
	Known                  bool // its driver is in Tandem's table
	Remote                 bool // it is behind SoapyRemote
	// Err is why the device could not be opened. Only Args is then set.
	Err error
}

// List describes the radios on this host, and returns the drivers that it asked. It asks each by
// name, and leaves out those that would search the network. log may be nil.
func List(log *zap.Logger) (devices []Device, asked []string, err error) {
	modules, err := capi.Drivers()
	if err != nil {
		return nil, nil, err
	}
	for _, module := range modules {
		if slices.Contains(networkModules, module) {
			continue
		}
		asked = append(asked, module)
		found, listErr := capi.Enumerate(args{"driver": module}.over(findDriver("", module).listArgs).String())
		if listErr != nil {
			err = errors.Join(err, fmt.Errorf("driver %s: %w", module, listErr))
		}
		for _, description := range found {
			selector := "driver=" + module
			if serial := description["serial"]; serial != "" {
				selector += ",serial=" + serial
			}
			devices = append(devices, Probe(selector, log))
		}
	}
	if log != nil {
		forwardLog(log)
	}
	return devices, asked, err
}

// Probe opens one device, without starting it, to see what it is. log may be nil.
func Probe(deviceArgs string, log *zap.Logger) Device {
	if log != nil {
		defer forwardLog(log)
	}
	found := Device{Args: deviceArgs}
	a, err := parseDeviceArgs(deviceArgs)
	if err != nil {
		found.Err = err
		return found
	}
	device, err := capi.Open(a.String())
	if err != nil {
		found.Err = explainOpen(a, err)
		return found
	}
	defer device.Close()
	var d *driver
	d, found.Name, found.Timed = identify(device, a)
	found.Hardware, found.Known = device.HardwareKey(), d != unknownDriver
	found.Remote = a.remote()
	found.RxChannels, found.TxChannels = device.Channels(capi.RX), device.Channels(capi.TX)
	return found
}
