// Package soapy serves [radio.Radio] from real radios, through SoapySDR 0.8. The library is loaded
// when the first device is opened, so a program builds and runs without it.
//
// What differs between drivers is in one table, in drivers.go. A device transmits in one of three
// ways:
//
//   - A radio with timestamps (USRP, LimeSDR) gives each burst its time: scheduler.go.
//   - A source with none (HackRF) sends one endless stream, with zeros between bursts: streamer.go.
//   - A relay with none receives until a burst is nearly due, then turns round: switcher.go.
//
// When a device stalls or vanishes, the radio opens it again and its time carries on.
package soapy
