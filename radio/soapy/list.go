package soapy

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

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

// List describes each radio that [Find] finds. log may be nil.
func List(log *zap.Logger) (devices []Device, asked []string, err error) {
	selectors, asked, err := Find(log)
	for _, selector := range selectors {
		devices = append(devices, Probe(selector, log))
	}
	return devices, asked, err
}

// Find returns the arguments that select each radio on this host, and the drivers that it asked. It
// asks each by name, and leaves out those that would search the network. log may be nil.
func Find(log *zap.Logger) (selectors, asked []string, err error) {
	modules, err := capi.Drivers()
	if err != nil {
		return nil, nil, err
	}
	for _, module := range modules {
		if slices.Contains(networkModules, module) {
			continue
		}
		asked = append(asked, module)
		if id := findDriver("", module).usbID; id != "" {
			if pluggedIn(os.DirFS("/sys/bus/usb/devices"), id) {
				selectors = append(selectors, "driver="+module)
			}
			continue
		}
		found, listErr := capi.Enumerate(args{"driver": module}.withDefaults().String())
		if listErr != nil {
			err = errors.Join(err, fmt.Errorf("driver %s: %w", module, listErr))
		}
		for _, description := range found {
			selector := "driver=" + module
			if serial := description["serial"]; serial != "" {
				selector += ",serial=" + serial
			}
			selectors = append(selectors, selector)
		}
	}
	if log != nil {
		new(recentMessages).forward(log)
	}
	return selectors, asked, err
}

// pluggedIn looks through Linux's USB devices for one with the given "vendor:product".
func pluggedIn(devices fs.FS, id string) bool {
	read := func(name string) string {
		text, _ := fs.ReadFile(devices, name) // an interface has no such file
		return strings.TrimSpace(string(text))
	}
	entries, _ := fs.ReadDir(devices, ".")
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return read(e.Name()+"/idVendor")+":"+read(e.Name()+"/idProduct") == id
	})
}

// Probe opens one device, without starting it, to see what it is. log may be nil.
func Probe(deviceArgs string, log *zap.Logger) Device {
	if log != nil {
		defer new(recentMessages).forward(log)
	}
	found := Device{Args: deviceArgs}
	a, err := parseDeviceArgs(deviceArgs)
	if err != nil {
		found.Err = err
		return found
	}
	device, err := capi.Open(a.withDefaults().String())
	if err != nil {
		found.Err = explainOpen(a, err)
		return found
	}
	defer device.Close()
	var d *driver
	d, found.Name, found.Timed = identify(device, a)
	found.Hardware, found.Known = device.HardwareKey(), d != unknownDriver
	found.Remote = a.remote()
	found.RxChannels, found.TxChannels = d.channels(device, capi.RX), d.channels(device, capi.TX)
	return found
}
