LINTS += lint-page
DEBIAN_PACKAGES += $(if $(shell command -v npm),,npm)

.PHONY: demo lint-page

demo: build
	@bin/tandem demo --frames 4000
	@echo
	@bin/tandem demo --frames 4000 --relays 4
	@printf '\nTo watch it live and work the controls, run bin/tandem demo and open the address that it prints.\n'

# npm works on a copy, since node_modules holds Go files that ./... would take for ours.
lint-page:
	@command -v npm >/dev/null || { echo "lint-page needs Node.js 18.18 or later, with npm (Debian: npm)"; exit 1; }
	@copy=$$(mktemp -d) && trap 'rm -rf "$$copy"' EXIT && cp -R cmd/internal/dashboard/. "$$copy" && cd "$$copy" && set -x && \
	npm ci --ignore-scripts --no-audit --no-fund --prefer-offline --loglevel=error && \
	node_modules/.bin/tsc && node_modules/.bin/eslint --max-warnings 0 page
