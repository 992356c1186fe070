# Adds a new scheme's recordings to testdata/golden. It never replaces one.

.PHONY: golden

golden:
	@[ -n "$$SCHEME" ] || { echo "Name the scheme: make golden SCHEME=name" >&2; exit 2; }
	$(GO) test ./node -count 1 -run '^TestWriteGolden$$' -write-golden "$$SCHEME"
