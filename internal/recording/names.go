package recording

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

const (
	metaSuffix = ".sigmf-meta"
	dataSuffix = ".sigmf-data"

	commonTypes = "cf32, cf64, cs16, cs8 or cu8"
	formatHint  = "give --format " + commonTypes
)

// Container is what holds the samples.
type Container string

// The containers.
const (
	Raw     Container = "raw"
	WAV     Container = "wav"
	SigMF   Container = "sigmf"
	Archive Container = "sigmf-archive"
)

// typeNames serve as extensions and as values of --format, as do SigMF's names.
var typeNames = map[string]SampleType{
	"cf32": cf32, "fc32": cf32, "cfile": cf32, "complex": cf32,
	"cf64": cf64, "fc64": cf64,
	"cs32": cs32, "sc32": cs32, "ci32": cs32,
	"cs16": cs16, "sc16": cs16, "ci16": cs16, "c16": cs16,
	"cu16": {kind: 'u', bits: 16},
	"cs8":  cs8, "sc8": cs8, "c8": cs8, "complex16s": cs8, // the 16 counts I and Q together
	"cu8": cu8, "uc8": cu8, "complex16u": cu8,
}

var sigmfType = regexp.MustCompile(`^c([fiu])(8|16|32|64)(_le|_be)?$`)

// typeNamed returns the zero type for a name that it does not know.
func typeNamed(name string) SampleType {
	name = strings.ToLower(strings.TrimSpace(name))
	part := sigmfType.FindStringSubmatch(name)
	if part == nil {
		return typeNames[name]
	}
	t := SampleType{kind: part[1][0]}
	t.bits, _ = strconv.Atoi(part[2])
	t.bigEndian = part[3] == "_be" && t.bits > 8
	if t.kind == 'f' && t.bits < 32 || t.kind != 'f' && t.bits > 32 {
		return SampleType{}
	}
	return t
}

// parseFormat reads a flag that names a sample type, or says that a pipe carries WAV.
func parseFormat(flag, format string) (t SampleType, wav bool, err error) {
	t, wav = typeNamed(format), strings.EqualFold(format, "wav")
	if format != "" && !wav && !t.known() {
		err = fmt.Errorf("%s %q is not a sample type: give %s, a complex SigMF type such as ci16_be, or wav", flag, format, commonTypes)
	}
	return t, wav, err
}

// cutSuffix removes the first of the suffixes that name ends in, in any letter case.
func cutSuffix(name string, suffixes ...string) (stem string, found bool) {
	for _, suffix := range suffixes {
		if cut := len(name) - len(suffix); cut >= 0 && strings.EqualFold(name[cut:], suffix) {
			return name[:cut], true
		}
	}
	return name, false
}

func hasSuffix(name string, suffixes ...string) bool {
	_, found := cutSuffix(name, suffixes...)
	return found
}

// ContainerNamed goes by the name alone.
func ContainerNamed(path string) Container {
	switch {
	case hasSuffix(path, metaSuffix, dataSuffix):
		return SigMF
	case hasSuffix(path, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".zip"):
		return Archive
	case hasSuffix(path, ".wav", ".wave", ".rf64"):
		return WAV
	}
	return Raw
}

// TellsType reports whether a path's name settles its sample type with no help from --format.
func TellsType(path string) bool {
	return ContainerNamed(path) != Raw || readName(path).Type.known()
}

// isStream reports whether path is a pipe or a device, whose sample type defaults to cf32.
func isStream(path string) bool {
	if path == Pipe || strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice|fs.ModeSocket) != 0
}

var (
	gqrxName = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// In these names a number of hertz is the centre. In others it may as well be the rate.
	centreName  = regexp.MustCompile(`(?i)(^|[_ -])(sdrsharp|hackrf|hdsdr|sdruno|baseband)_|hz_(iq|rf)$`)
	namedNumber = regexp.MustCompile(`^(\d{1,12}(?:\.\d{1,12})?)([kKmMgG]?)((?i:hz|sps)?)$`)
	prefixes    = map[string]string{"k": "e3", "m": "e6", "g": "e9"}
)

// readName returns what a file's name says, by the conventions of gqrx, rtl_433 and SDR#.
func readName(path string) Meta {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(filepath.Base(path), ext)
	m := Meta{Type: typeNamed(strings.TrimPrefix(ext, "."))}
	if part := gqrxName.FindStringSubmatch(stem); part != nil {
		m.FreqHz, _ = strconv.ParseFloat(part[1], 64)
		m.RateHz, _ = strconv.ParseFloat(part[2], 64)
		if strings.EqualFold(ext, ".raw") {
			m.Type = cf32
		}
		return m
	}
	var rates, centres []float64
	for word := range strings.FieldsFuncSeq(stem, func(r rune) bool { return r == '_' || r == ' ' }) {
		part := namedNumber.FindStringSubmatch(word)
		if part == nil {
			continue
		}
		prefix, unit := strings.ToLower(part[2]), strings.ToLower(part[3])
		value, _ := strconv.ParseFloat(part[1]+prefixes[prefix], 64)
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
