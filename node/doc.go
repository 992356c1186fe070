// Package node runs the three roles, source, relay and destination, each as a loop over a radio.
package node
