// Package frame is the air format: what the bits, carriers and bursts of Tandem look like.
//
// Every burst opens with a beacon, a preamble and a header that one receiver can find and read
// without knowing anything else. A body follows, whose form the header's scheme decides.
// docs/air-format.md specifies both.
package frame
