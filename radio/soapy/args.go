package soapy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// args are SoapySDR's key=value pairs.
type args map[string]string

func parseArgs(text string) (args, error) {
	a := args{}
	for pair := range strings.SplitSeq(text, ",") {
		if strings.TrimSpace(pair) == "" {
			continue
		}
		key, value, ok := strings.Cut(pair, "=")
		key = strings.TrimSpace(key)
		if !ok || key == "" {
			return nil, fmt.Errorf("%q is not of the form key=value", strings.TrimSpace(pair))
		}
		a[key] = strings.TrimSpace(value)
	}
	return a, nil
}

// parseDeviceArgs refuses whatever would make SoapySDR search the network.
func parseDeviceArgs(text string) (args, error) {
	a, err := parseArgs(text)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: write the radio as soapy:driver=hackrf,serial=NUMBER", err)
	case a["driver"] == "":
		return nil, errors.New("name the radio's driver, as in soapy:driver=hackrf, driver=uhd or driver=lime; `tandem hwtest list` shows what is plugged in")
	case a.remote() && a["remote"] == "":
		return nil, errors.New("name the server, as in soapy:driver=remote,remote=tcp://HOST:55132,remote:driver=uhd")
	}
	return a, nil
}

func (a args) remote() bool { return a["driver"] == "remote" }

// driver returns the name of the driver that talks to the hardware.
func (a args) driver() string {
	if a.remote() {
		return a["remote:driver"]
	}
	return a["driver"]
}

// withDefaults adds the arguments that the table has for the driver.
func (a args) withDefaults() args {
	d := findDriver("", a.driver())
	a = a.over(d.deviceArgs)
	prefix := ""
	if a.remote() { // which keeps a plain "type" for itself
		prefix = "remote:"
	}
	placed := func(key string) bool { return a[prefix+key] != "" || key != "type" && a[key] != "" }
	if !slices.ContainsFunc(d.placeKeys, placed) {
		for key, value := range d.usbArgs {
			a[prefix+key] = value
		}
	}
	return a
}

// over returns defaults, with a's values in place of theirs.
func (a args) over(defaults args) args {
	all := args{}
	maps.Copy(all, defaults)
	maps.Copy(all, a)
	return all
}

func (a args) String() string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(a)) {
		pairs = append(pairs, key+"="+a[key])
	}
	return strings.Join(pairs, ",")
}
