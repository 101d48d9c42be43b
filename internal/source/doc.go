// Package source finds the card to read, in a PC/SC reader, a CT-API terminal, a
// Konnektor's terminal or an image, and starts over when the read was disturbed.
//
// A map of its files:
//
//	source.go, finding.go   what a Source offers: Read, Watch, Slots, and Check for doctor
//	pcsc*.go, terminal*.go  the readers of PC/SC; a terminal behind a CT-API library
//	konnektor*.go, image.go a Konnektor, which passes no card commands; a file, or the demo card
//	session.go              runs a Job on one card; with tries.go, access.go and pin.go
//	connection.go           one try's hold on the card, with the layers from PACE to the trace
//	selector.go, wait.go    what --reader and --wait mean
//	event.go, history.go    what every Watch tells, and how it knows a card that has only rested
//
// A slot is a place for one card, and its types serve three ends. Slot describes one
// to the user. The interface slot leads a Session back to its card: see readerSlot,
// lendingSlot and terminalSlot. A Watch keeps a watchedSlot for each of PC/SC, or a
// remoteSlot by its slotID for a Konnektor, and a slotMemory of the cards that it has read.
package source
