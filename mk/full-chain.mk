# The tables and the plots of docs/full-chain.md. Each sweep ends just past 1% frame errors, since
# a point costs the more the fewer errors it has.

CHAIN_WORK = build/full-chain

.PHONY: full-chain full-chain-relays full-chain-fading full-chain-no-fading

full-chain: full-chain-relays full-chain-fading full-chain-no-fading

chain_begin = @mkdir -p $(FIGURE_DIR) $(CHAIN_WORK) && rm -f $(CHAIN_WORK)/$@.csv
chain_curves = >>$(CHAIN_WORK)/$@.csv bin/tandem ber --full-chain --log-level error --csv - --max-frames 16000
chain_tables = bin/tandem ber --merge $(CHAIN_WORK)/$@.csv --csv $(FIGURE_DIR)/$@.csv

# Real and ideal nodes meet the same fades, and this precision gives both the same frames near 1%.
chain_loss = $(chain_curves) --known-channels --precision 0.1
chain_rival = $(chain_curves) --precision 0.25

# At 20 dB four df-ofdm relays lose too few frames for the precision, and run to the limit.
chain_short = $(chain_rival) --frame-bytes 200 --max-frames 40000 --snr 8:4:20

full-chain-relays: build
	$(chain_begin)
	$(chain_short) --scheme tr-ofdm --relays 1 --precision 0.1
	$(chain_short) --scheme df-ofdm,tr-ofdm --relays 2
	$(chain_short) --scheme df-ofdm --relays 4
	$(chain_tables) --plot $(FIGURE_DIR)/$@.png --title 'One, two and four relays in Rayleigh fading: 200 bytes, QPSK, rate 1/2'

full-chain-fading: build
	$(chain_begin)
	$(chain_loss) --scheme direct --snr 5,10,15,21,24
	$(chain_loss) --scheme tr-ofdm --snr 10,15,20,21.5,23
	$(chain_loss) --scheme diff-ofdm --snr 10,15,22,23,24.5,26
	$(chain_loss) --scheme combined-ofdm,infix-sc --snr 10,13,16.5,18.5
	$(chain_loss) --scheme otp-df --snr 10,15,20.5,23
	$(chain_loss) --scheme combined-ofdm,infix-sc --snr 11.5,13,15.5 --mod bpsk --frame-bytes 20
	$(chain_rival) --scheme tr-ofdm --relays 1 --snr 10:5:25,28,32
	$(chain_rival) --scheme otp-df --relays 4 --snr 10,15,17,19
	$(chain_rival) --scheme df-ofdm --snr 10,15,18.5,20
	$(chain_rival) --scheme df-ofdm --relays 4 --snr 10,12.5,14.5,15.5
	$(chain_rival) --scheme tr-ofdm --direct-db 0 --snr 5,10,13,15
	$(chain_rival) --scheme ot-af,nt-af --snr 2,4,5.5,6.7,7.2
	$(chain_rival) --scheme ot-sdf --snr 2,4,5,6
	$(chain_rival) --scheme nt-sdf --snr 2,4,5,6,6.3
	grep -v -e known-channels -e frame-bytes -e '^.t-af' $(CHAIN_WORK)/$@.csv >$(CHAIN_WORK)/plotted.csv
	bin/tandem ber --merge $(CHAIN_WORK)/plotted.csv --plot $(FIGURE_DIR)/$@.png \
		--title 'The full chain in Rayleigh fading: 1000 bytes, QPSK, rate 1/2' >/dev/null
	$(chain_tables)

chain_steady = $(chain_curves) --known-channels --precision 0.25 --fading none

full-chain-no-fading: build
	$(chain_begin)
	$(chain_steady) --scheme direct --snr 3:0.3:3.9
	$(chain_steady) --scheme tr-ofdm --snr 9.6:0.3:10.5
	$(chain_steady) --scheme diff-ofdm --snr 12.2:0.3:13.1
	$(chain_steady) --scheme combined-ofdm --snr 6.9:0.3:7.5
	$(chain_steady) --scheme infix-sc --snr 7.2:0.3:8.1
	$(chain_steady) --scheme otp-df --snr 6.6:0.3:7.2
	$(chain_tables)
