package recording

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
)

// ContainerNamed goes by the name alone.
func ContainerNamed(path string) container.Kind {
	switch {
	case stream.HasSuffix(path, sigmf.MetaSuffix, sigmf.DataSuffix):
		return container.SigMF
	case stream.HasSuffix(path, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zst", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".tar.zst", ".zip"):
		return container.Archive
	case stream.HasSuffix(path, ".wav", ".wave", ".rf64"):
		return container.WAV
	}
	return container.Raw
}

// kindNamed also knows the names of what is only read.
func kindNamed(path string) container.Kind {
	switch plain := decompress.Stem(path); {
	case stream.HasSuffix(plain, ".npy"):
		return container.NumPy
	case stream.HasSuffix(plain, ".sdriq"):
		return container.SDRangel
	case ContainerNamed(plain) != container.SigMF: // samples without their metadata are raw
		return ContainerNamed(plain)
	}
	return container.Raw
}

// TellsType reports whether a path's name settles its sample type with no help from --format.
func TellsType(path string) bool {
	plain := decompress.Stem(path)
	return ContainerNamed(plain) != container.Raw || kindNamed(plain) != container.Raw || readName(plain).Type.Known()
}

var (
	gqrxName = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// URH gives the centre, the rate and perhaps the bandwidth, with _ for the decimal point.
	urhName = regexp.MustCompile(`(?i)-(\d{1,12}(?:[_.,]\d{1,12})?)([kmg]?)Hz-(\d{1,12}(?:[_.,]\d{1,12})?)([kmg]?)Sps`)
	// In these names a number of hertz is the centre. In others it may as well be the rate.
	centreName  = regexp.MustCompile(`(?i)(^|[_ -])(sdrsharp|hackrf|hdsdr|sdruno|baseband)_|hz_(iq|rf)$|sps_[\d.]+[kmg]?hz`)
	namedNumber = regexp.MustCompile(`^(\d{1,12}(?:\.\d{1,12})?)([kKmMgG]?)((?i:hz|sps)?)$`)
	prefixes    = map[string]string{"k": "e3", "m": "e6", "g": "e9"}
)

// readName returns what a file's name says, by the conventions of gqrx, URH, rtl_433, SatDump and SDR#.
func readName(path string) container.Meta {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(filepath.Base(path), ext)
	m := container.Meta{Type: sample.TypeNamed(strings.TrimPrefix(ext, "."))}
	if part := gqrxName.FindStringSubmatch(stem); part != nil {
		m.FreqHz, _ = strconv.ParseFloat(part[1], 64)
		m.RateHz, _ = strconv.ParseFloat(part[2], 64)
		if strings.EqualFold(ext, ".raw") {
			m.Type = sample.CF32
		}
		return m
	}
	if part := urhName.FindStringSubmatch(stem); part != nil {
		m.FreqHz, m.RateHz = namedValue(part[1], part[2]), namedValue(part[3], part[4])
		return m
	}
	var rates, centres []float64
	for word := range strings.FieldsFuncSeq(stem, func(r rune) bool { return r == '_' || r == ' ' }) {
		part := namedNumber.FindStringSubmatch(word)
		if part == nil {
			continue
		}
		prefix, unit := strings.ToLower(part[2]), strings.ToLower(part[3])
		value := namedValue(part[1], prefix)
		switch {
		case unit == "sps", unit == "" && prefix == "k":
			rates = append(rates, value)
		case unit == "hz" && centreName.MatchString(stem), unit == "" && prefix == "m":
			centres = append(centres, value)
		}
	}
	if len(rates) == 1 {
		m.RateHz = rates[0]
	}
	// Alone, the 2M of "test_2M.cf32" is as likely a rate, and the 10m of "at_10m" a distance.
	if len(centres) == 1 && (len(rates) == 1 || centres[0] > 100e6 || centreName.MatchString(stem)) {
		m.FreqHz = centres[0]
	}
	return m
}

// namedValue reads a number that a pattern above has matched.
func namedValue(number, prefix string) float64 {
	number = strings.NewReplacer("_", ".", ",", ".").Replace(number)
	value, _ := strconv.ParseFloat(number+prefixes[strings.ToLower(prefix)], 64)
	return value
}
