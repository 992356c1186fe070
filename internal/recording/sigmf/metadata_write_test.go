package sigmf_test

import (
	"encoding/json"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sigmf"
)

func TestMetadataIsValidThroughoutAndSortedAtTheEnd(t *testing.T) {
	const n = 2 * sigmf.SortWindow
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	w, err := recording.Create(path, recording.WriteOptions{})
	iqtest.Must(t, err)
	for i, start := range rand.New(rand.NewPCG(1, 1)).Perm(n) {
		iqtest.Must(t, w.Silence(t.Context(), 1))
		iqtest.Must(t, w.Annotate(container.Annotation{Start: int64(start), Comment: "a \"line\",\nand another, "}))
		if i%10 == 0 && i < n-1 {
			iqtest.Must(t, w.Skip(t.Context(), 5))
		}
		if (i < 200 || i%1000 == 0) && !json.Valid(iqtest.Content(t, path)) {
			t.Fatalf("invalid after %d annotations", i+1)
		}
	}
	iqtest.Must(t, w.Close(t.Context()))
	l := iqtest.Load(t, path, recording.ReadOptions{})
	if l.Is(t, "", make([]complex64, n)); len(l.Annotations) != n || len(l.Gaps) != n/10+1 {
		t.Fatalf("%d annotations and %d gaps", len(l.Annotations), len(l.Gaps))
	}
	for i, a := range l.Annotations {
		if a.Start != int64(i) || a.Comment != "a \"line\",\nand another, " {
			t.Fatalf("annotation %d is %+v", i, a)
		}
	}
}
