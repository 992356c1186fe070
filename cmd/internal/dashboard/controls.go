package dashboard

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"mime"
	"net/http"
	"slices"
	"strings"
)

const maxControlBytes = 4096

// Panel is something that the page can steer. Its methods are called from any goroutine.
type Panel interface {
	Controls() []Control
	// Set applies all the changes or none. Each value is one that its control accepts. The
	// error, which the page shows, says why they do not go together.
	Set(changes map[string]any) error
}

// Control is a switch if Value is a bool, a slider if it is a float64, and a menu if it is a string.
type Control struct {
	Name    string   `json:"name"`
	Label   string   `json:"label"`
	Value   any      `json:"value"`
	Unit    string   `json:"unit"`
	Min     float64  `json:"min"`
	Max     float64  `json:"max"`
	Step    float64  `json:"step"`
	Options []string `json:"options,omitempty"`
	// Note says in a word or two why the value is not the whole story just now.
	Note string `json:"note,omitempty"`
}

// Unused is the Note of a control that has no effect.
const Unused = "unused"

// ParseChanges reads controls' values from text, as a flag gives them, and checks them.
func ParseChanges(controls []Control, texts map[string]string) (map[string]any, error) {
	changes := map[string]any{}
	for name, text := range texts {
		changes[name] = text
		i := slices.IndexFunc(controls, func(c Control) bool { return c.Name == name })
		var parsed any
		if i >= 0 && controls[i].Options == nil && json.Unmarshal([]byte(text), &parsed) == nil {
			changes[name] = parsed
		}
	}
	return changes, checkChanges(controls, changes)
}

func (c Control) check(value any) error {
	switch c.Value.(type) {
	case bool:
		if _, ok := value.(bool); !ok {
			return fmt.Errorf("%s must be true or false", c.Name)
		}
	case float64:
		v, ok := value.(float64)
		if !ok || v < c.Min || v > c.Max || math.Abs(math.Remainder(v-c.Min, c.Step)) > 1e-9 {
			return fmt.Errorf("%s must be a number from %g to %g in steps of %g", c.Name, c.Min, c.Max, c.Step)
		}
	default:
		if v, ok := value.(string); !ok || !slices.Contains(c.Options, v) {
			return fmt.Errorf("%s must be one of the strings %s", c.Name, strings.Join(c.Options, ", "))
		}
	}
	return nil
}

func checkChanges(controls []Control, changes map[string]any) error {
	names := make([]string, len(controls))
	for i, c := range controls {
		names[i] = c.Name
	}
	for name, value := range changes {
		i := slices.Index(names, name)
		if i < 0 {
			return fmt.Errorf("there is no control %q: use %s", name, strings.Join(names, ", "))
		}
		if err := controls[i].check(value); err != nil {
			return err
		}
	}
	return nil
}

// ReadChanges returns a request's JSON object, or answers that it has none.
func ReadChanges(w http.ResponseWriter, r *http.Request) (changes map[string]any, ok bool) {
	// A form on another site cannot send this type, even from a browser too old to send Origin.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		http.Error(w, "send Content-Type: application/json", http.StatusUnsupportedMediaType)
		return nil, false
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxControlBytes))
	if err != nil || json.Unmarshal(body, &changes) != nil || len(changes) == 0 {
		http.Error(w, fmt.Sprintf("send one JSON object of controls and their values, in at most %d bytes",
			maxControlBytes), http.StatusBadRequest)
		return nil, false
	}
	return changes, true
}

// controlHandler takes a JSON object of names and new values, and answers with all the controls.
func controlHandler(panel Panel) http.Handler {
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		changes, ok := ReadChanges(w, r)
		if !ok {
			return
		}
		if err := checkChanges(panel.Controls(), changes); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if err := panel.Set(changes); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		WriteJSON(w, panel.Controls())
	}))
}
