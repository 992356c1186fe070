# The papers' error-rate figures, and the points that they are checked against.

FIGURES = combined-ofdm diff-ofdm infix-sc otp-df otp-df-relays ot nt
FIGURE_DIR ?= docs/figures
FIGURE_WORK = build/figures

.PHONY: figures $(FIGURES:%=figure-%) check-points

figures: $(FIGURES:%=figure-%)

check-points:
	$(GO) test ./ber -run '^TestCheckPoints$$' -count=1 -timeout 30m -v -all-check-points

# In a figure's recipe, $(figure_curves) FLAGS measures curves and $(figure_draw) TITLE plots those measured.
figure_begin = @mkdir -p $(FIGURE_DIR) $(FIGURE_WORK) && rm -f $(FIGURE_WORK)/$@.csv
figure_curves = >>$(FIGURE_WORK)/$@.csv bin/tandem ber --log-level error --csv - --precision 0.05 --max-bits 4e7
figure_draw = bin/tandem ber --merge $(FIGURE_WORK)/$@.csv --csv $(FIGURE_DIR)/$(@:figure-%=%).csv --plot $(FIGURE_DIR)/$(@:figure-%=%).png --title

figure-combined-ofdm: build
	$(figure_begin)
	$(figure_curves) --scheme tr-ofdm --snr 0:2.5:25
	$(figure_curves) --scheme combined-ofdm --snr 0:2.5:25 --fading static
	$(figure_curves) --scheme combined-ofdm,tr-ofdm-twice,alamouti-2x1 --snr 0:2.5:20
	$(figure_curves) --scheme alamouti-2x2 --snr 0:2.5:10
	$(figure_draw) 'Lee et al.: OFDM over two-tap channels, BPSK'

figure-diff-ofdm: build
	$(figure_begin)
	$(figure_curves) --scheme coherent-sc,diff-ofdm --snr 0:5:30
	for delay in 0.2 0.4 0.5; do $(figure_curves) --scheme diff-ofdm --snr 0:5:35 --delay $$delay || exit; done
	for delay in 0 0.2 0.4 0.6; do $(figure_curves) --scheme diff-sc --snr 0:5:35 --delay $$delay || exit; done
	$(figure_draw) 'Avendi et al.: differential codes with a timing error, BPSK'

figure-infix-sc: build
	$(figure_begin)
	$(figure_curves) --scheme cp-baseline,infix-sc --snr 0:2.5:20
	$(figure_curves) --scheme infix-sc --snr 0:2.5:20 --detector fast
	$(figure_curves) --scheme infix-sc --snr 0:2.5:20 --detector ml-all-samples
	$(figure_draw) 'Rahmati and Duman: an infix against two prefixes, BPSK'

figure-otp-df: build
	$(figure_begin)
	$(figure_curves) --scheme otp-df,dttast --snr 0:2.5:20
	$(figure_curves) --scheme otp-df,dttast --snr 0:2.5:20 --fading static
	$(figure_curves) --scheme dt-alamouti --snr 0:2.5:15
	$(figure_curves) --scheme dt-alamouti --snr 0:2.5:15 --fading static
	$(figure_draw) 'Bhatnagar et al.: two decoding relays, BPSK'

figure-otp-df-relays: build
	$(figure_begin)
	for relays in 1 2 3; do $(figure_curves) --scheme otp-df --mod qpsk --snr 0:2.5:25 --relays $$relays || exit; done
	$(figure_curves) --scheme otp-df --mod qpsk --snr 0:2.5:25 --relays 3 --as-printed
	$(figure_curves) --scheme otp-df --mod qpsk --snr 0:2.5:20 --relays 4
	$(figure_draw) 'otp-df with 1 to 4 relays, QPSK'

figure-ot: build
	$(figure_begin)
	$(figure_curves) --scheme ot-af,ot-sdf --snr 0:2:12 --detector squaring
	$(figure_curves) --scheme ot-af,ot-sdf --snr 0:2:10
	$(figure_draw) 'Yang et al.: orthogonal protocols, QPSK'

figure-nt: build
	$(figure_begin)
	$(figure_curves) --scheme nt-af,nt-sdf --snr 0:2:10
	$(figure_curves) --scheme nt-af,nt-sdf --snr 0:2:8 --antenna-switching
	$(figure_draw) 'Yang et al.: non-orthogonal protocols, QPSK'
