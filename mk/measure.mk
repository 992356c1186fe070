# Live control and `tandem measure`: see docs/testbed.md.

RACE_PACKAGES += ./cmd/internal/control

.PHONY: figure-measure

figure-measure: build
	bin/tandem measure examples/plans/gain.toml --csv build/gain.csv --plot build/gain.png --no-resume
	cp build/gain.csv docs/figures/measure-gain.csv
	cp build/gain.png docs/figures/measure-gain.png
