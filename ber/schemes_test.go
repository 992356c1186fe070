package ber

import (
	"slices"
	"strings"
	"testing"

	onair "tandem/scheme"
)

func TestASchemeWithoutExtrasIsRefusedOnlyThose(t *testing.T) {
	allExtras, allSchemes := extras, schemes
	t.Cleanup(func() { extras, schemes = allExtras, allSchemes })
	for _, name := range onair.Names() {
		named := func(s scheme) bool { return s.name == name }
		extras, schemes = slices.DeleteFunc(slices.Clone(allExtras), named), slices.DeleteFunc(slices.Clone(allSchemes), named)
		mustChain(t, ChainConfig{Scheme: name})
		if _, err := New(Config{Scheme: name}); err == nil || !strings.Contains(err.Error(), "add --full-chain") {
			t.Errorf("%s without a benchmark: got %v", name, err)
		}
		if _, err := NewChain(ChainConfig{Scheme: name, KnownChannels: true}); err == nil || !strings.Contains(err.Error(), "no ideal twin") {
			t.Errorf("%s without a twin: got %v", name, err)
		}
	}
}
