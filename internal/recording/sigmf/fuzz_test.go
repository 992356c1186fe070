package sigmf_test

import (
	"testing"

	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sigmf"
)

const richMeta = `{"global": {"core:datatype": "cu16_be", "core:num_channels": 2, "core:sample_rate": 1e6, "core:offset": 1,
	"core:trailing_bytes": 3, "core:extensions": [{"name": "a", "optional": false}]},
	"captures": [{"core:sample_start": 1, "core:header_bytes": 2, "core:frequency": 1e9, "core:datetime": "2024-05-23T23:42:05Z"},
	{"core:sample_start": 3, "core:global_index": 9223372036854775807, "core:header_bytes": 5}],
	"annotations": [{"core:sample_start": 2, "core:sample_count": 2, "core:label": "é"}]}`

func FuzzSigMF(f *testing.F) {
	f.Add([]byte(richMeta), uint8(99))
	f.Add([]byte("\ufeff"+iqtest.MetaText(iqtest.CI16+`, "core:dataset": "a.bin"`, "{}")), uint8(7))
	f.Fuzz(func(t *testing.T, text []byte, dataBytes uint8) {
		iqtest.CheckStored(t, 4<<20+1000*len(text), func() (*container.Stored, error) {
			in, whole := iqtest.InMemory(make([]byte, dataBytes))
			return sigmf.OpenText(t, text, in, whole.Size())
		})
	})
}

func FuzzArchive(f *testing.F) {
	for _, file := range archives(f, "d/a.sigmf-meta", richMeta, "d/a.sigmf-data", string(iqtest.Stores("cu16_be", iqtest.Ramp(20)))) {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		in, whole := iqtest.InMemory(file)
		// Each of three passes may take xz's largest dictionary.
		iqtest.CheckStored(t, 4*decompress.MaxXZDictionary, func() (*container.Stored, error) {
			return sigmf.OpenArchive(t.Context(), "fuzz", whole, in, "", nil)
		})
	})
}
