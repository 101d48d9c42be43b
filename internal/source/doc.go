// Package source finds the card to read, in a PC/SC reader, a CT-API terminal or an image,
// and starts over when the read was disturbed. It also has what package remote shares with these.
//
// It may use the transports, egk and trace, and prints nothing. A map of its files:
//
//	source.go, finding.go    what a Source offers: Read, Watch, Slots, and Check for doctor
//	pcsc*.go, terminal*.go   the readers of PC/SC; a terminal behind a CT-API library
//	image.go                 a file, or the demo card
//	session.go               runs a Job on one card; with tries.go, access.go and pin.go
//	connection.go            one try's hold on the card, with its layers; with suspect.go
//	selector.go, wait.go     what --reader and --wait mean
//	event.go, history.go     what every Watch reports, and how it knows a card that has only rested
//	standby.go               how a Watch notices that the computer has slept
//	remarks.go               what the trace gets beside the commands
//
// A slot is the opening that takes one card, and an insertion is the time that a card spends in it.
// A Slot describes one to the user, a chosenSlot leads a Session back to its card, and a watchedSlot is
// what a Watch over PC/SC knows of it.
package source
