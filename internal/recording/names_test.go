package recording

import (
	"testing"

	"tandem/internal/recording/sample"
)

func TestNamesTellRateAndCentre(t *testing.T) {
	for name, want := range map[string][2]float64{
		"gqrx_20220321_213549_434000000_1200000_fc.raw":                     {1.2e6, 434e6},
		"g001_433.92M_250k.cu8":                                             {250e3, 433.92e6},
		"RUN_915M_2000K.CS8":                                                {2e6, 915e6},
		"run_2.4Msps.cs8":                                                   {2.4e6, 0},
		"SDRSharp_20160101_231914Z_12kHz_IQ.wav":                            {0, 12e3},
		"HackRF_20200101_101010Z_915000kHz_IQ.wav":                          {0, 915e6},
		"baseband_915000000Hz_12-30-05_01-02-2024.wav":                      {0, 915e6},
		"2024-01-01_12-00-00_8000000SPS_914000000Hz.s16":                    {8e6, 914e6},
		"2024-01-01_12-00-00-250_2400000.000000SPS_915000000.000000Hz.cf32": {2.4e6, 915e6},
		"HackRF-20240101_120000-433_92MHz-2_4MSps-2MHz.complex16s":          {2.4e6, 433.92e6},
		"USRP-915MHz-250KSps.complex32s":                                    {250e3, 915e6},
		"vdl2_model_16b_1050kHz.wav":                                        {},
		"test_2M.cf32":                                                      {},
		"from_250k_to_500k.cf32":                                            {},
		"runs_915M_250k/a.cf32":                                             {},
	} {
		if m := readName(name); [2]float64{m.RateHz, m.FreqHz} != want {
			t.Errorf("%s: rate %g and centre %g, want %g", name, m.RateHz, m.FreqHz, want)
		}
	}
	if got := readName("gqrx_20220321_213549_434000000_1200000_fc.raw").Type; got != sample.CF32 {
		t.Errorf("gqrx's type is %v", got)
	}
}
