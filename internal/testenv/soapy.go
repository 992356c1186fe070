package testenv

import "os"

// SoapySDR loads every module that it finds, and UHD's and SoapyRemote's may use the network. So
// tests, and the programs that they start, find only those that package standin names for them.
// A root other than /usr also hides /usr/local.
func init() {
	// Both fail only for a malformed name.
	_ = os.Setenv("SOAPY_SDR_ROOT", "/nonexistent")
	_ = os.Unsetenv("SOAPY_SDR_PLUGIN_PATH")
}
