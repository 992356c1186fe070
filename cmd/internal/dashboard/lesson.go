package dashboard

import (
	"errors"
	"fmt"
	"io"
	"net/http"
)

// MaxPictureBytes limits the file of a user's picture.
const MaxPictureBytes = 16 << 20

// Lesson is a guided walk through a Panel's controls. A page that has one also takes settings
// from its URL, so it is for simulated radios alone.
type Lesson struct {
	Steps []Step `json:"steps"`
	// Start holds the value of every control after a reset.
	Start map[string]any `json:"start"`
}

// Step sets every control, and says what to look at.
type Step struct {
	Title string `json:"title"`
	Text  string `json:"text"`
	// Look names the panels that show it.
	Look     []string       `json:"look"`
	Settings map[string]any `json:"settings"`
}

// Mechanism is one pair of blocks from one frame: as a relay heard it, and as each relay sent it.
type Mechanism struct {
	Scheme string `json:"scheme"`
	Seq    int64  `json:"seq"`
	// Decodes is true if the relays make a new waveform from the payload.
	Decodes bool `json:"decodes"`
	// NeedsAlignment is true if they code symbol by symbol.
	NeedsAlignment bool       `json:"needs_alignment"`
	Heard          Waveform   `json:"heard"`
	Sent           []Waveform `json:"sent"`
}

// Waveform is a stretch of a relay's samples, at an rms of 1 and without its carrier offset.
type Waveform struct {
	Relay int       `json:"relay"`
	I     []float32 `json:"i"`
	Q     []float32 `json:"q"`
	// Blocks is empty if what the relay sent is no copy of blocks that it heard.
	Blocks []Block `json:"blocks"`
}

// Block is a part of a Waveform, after its prefix. It is Factor times the heard block Source.
type Block struct {
	At            int  `json:"at"`
	Samples       int  `json:"samples"`
	PrefixSamples int  `json:"prefix_samples"`
	Source        int  `json:"source"`
	Reversed      bool `json:"reversed"`
	Conjugated    bool `json:"conjugated"`
	// Factor is 1, j, -1 or -j.
	Factor string `json:"factor"`
}

// pictureHandler passes a POST's body to set, and nil for a DELETE.
func pictureHandler(set func(file []byte) error) http.Handler {
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var file []byte
		var err error
		if r.Method == http.MethodPost {
			file, err = io.ReadAll(http.MaxBytesReader(w, r.Body, MaxPictureBytes))
		}
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			http.Error(w, fmt.Sprintf("the file is over %d MiB: send a smaller picture", MaxPictureBytes>>20), http.StatusRequestEntityTooLarge)
			return
		}
		if err == nil {
			err = set(file)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	}))
}
