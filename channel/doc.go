// Package channel models what lies between one radio's samples and another's: loss, multipath,
// fading, crystal error, noise and the faults of a front end.
//
// A [Scenario] names nodes and the links between them. A [Network] carries bursts through it,
// [Combine] does so for whole streams, and a [Hop] is one link on its own, for tests.
//
// Every received sample is a function of the seed, its time and what was sent, so results do not
// depend on how the samples are cut into calls. Powers in dB are per complex sample, relative to
// a sample of magnitude 1.
package channel
