package source

import "egk/internal/apdu"

// exchange is a command as it went over the wire.
type exchange struct {
	command apdu.Command
	status  apdu.Status
	// lost is set if no answer came.
	lost bool
}

func exchangeOf(command, answer []byte, failure error) exchange {
	parsed, _ := apdu.Parse(command)          // a malformed one has its header
	response, _ := apdu.ParseResponse(answer) // and a lost answer no status
	lost := failure != nil || response.Status == 0 || response.Status == apdu.NoAnswer
	return exchange{command: parsed, status: response.Status, lost: lost}
}

// suspect is the command that is likeliest to have made a try fail.
type suspect struct {
	exchange        exchange
	previousWasLost bool
}

// consider updates the suspect with the next command of the try.
func (s *suspect) consider(e exchange) {
	switch {
	case !s.exchange.lost: // while none is lost, the last one is the suspect
		s.exchange = e
	case !e.lost: // a lost one outweighs any that is answered
	case !s.previousWasLost: // a reader often loses all that follow the first, so only that one counts
		s.exchange = e
	case e.isRead() && !s.exchange.isRead(): // but a KVK's reader may fail the SELECT before the read that matters
		s.exchange = e
	}
	s.previousWasLost = e.lost
}

func (e exchange) isRead() bool { return e.command.Ins == apdu.InsReadBinary }
