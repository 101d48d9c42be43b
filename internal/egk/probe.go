package egk

import (
	"egk/internal/apdu"
	"egk/internal/structures"
)

// Probe reports whether this is an insurance card. Its one SELECT is also the
// first command of a read, and on any other processor card it fails and so
// changes nothing: the practice depends on the state of its SMC-B.
func (c *Card) Probe() (bool, error) {
	if c.kind != "" {
		return c.kind.Insurance(), nil
	}
	folder, aid := MF, EGK.RootAID()
	if c.link.Quick {
		folder, aid = HCA, HCA.AID
	}
	found, err := c.trySelect(apdu.SelectAID(aid), folder)
	if found {
		c.become(EGK)
		return true, nil
	}
	if !c.link.Memory && err != nil {
		return false, err
	}
	if err := c.tolerate(err); err != nil {
		return false, err
	}
	c.kind = Unknown
	if c.link.Memory {
		err = c.probeMemory()
	}
	return c.kind == KVK, err
}

func (c *Card) become(kind Kind) { c.kind, c.image.RootAID = kind, kind.RootAID() }

// Kind tells what card this is. It selects nothing on an HBA or SMC-B.
func (c *Card) Kind() (Kind, error) {
	if _, err := c.Probe(); err != nil || c.kind != Unknown {
		return c.kind, err
	}
	if err := c.tolerate(c.probePractice()); err != nil || c.kind != Unknown {
		return c.kind, err
	}
	err := c.probeMemory() // some readers present a KVK with a processor card's ATR
	return c.kind, err
}

// probePractice reads the root's AID from EF.DIR. That fails if a program has
// left the card in another folder; a gematik card then still tells its PIN status.
func (c *Card) probePractice() error {
	r, err := c.send(apdu.ReadRecord(FileDIR.ID.SFID, 1))
	if err != nil {
		return err
	}
	switch kind := rootKind(r.Data); {
	case kind == EGK: // it has just denied being one, which may have been a fault
		c.inDoubt = true
	case kind.RootAID() != nil:
		c.become(kind)
		c.folder, c.borrowed = MF, true
	case r.Status == apdu.NotFound:
		r, err = c.send(pinStatus(practicePIN))
		if err == nil && PINStatus(r.Status).Known() {
			c.kind = Practice
		}
	}
	return err
}

// Leave puts a card of the practice back into its root, if it was found there.
func (c *Card) Leave() {
	if c.borrowed {
		_, _ = c.enter(MF) // a card that fails now has no state left to restore
	}
}

func rootKind(record []byte) Kind {
	if dir, err := structures.ParseDIR(record); err == nil && len(dir.Records) > 0 {
		return KindOf(aid(dir.Records[0].AID))
	}
	return Unknown
}

// Identify tells exactly what card this is, selecting its root if it must. It
// fails for a card that is not of the Telematikinfrastruktur or a KVK.
func (c *Card) Identify() (Kind, error) {
	kind, err := c.Kind()
	if err != nil || kind != Practice && kind != Unknown {
		return kind, err
	}
	for _, root := range roots[1:] {
		found, err := c.trySelect(apdu.SelectAID(root.aid), MF)
		if err != nil {
			return kind, err
		}
		if found {
			c.become(root.kind)
			return c.kind, nil
		}
	}
	return kind, c.notInsurance()
}

// RequireInsurance returns nil for an eGK or KVK, and otherwise says what it is.
func (c *Card) RequireInsurance() error {
	kind, err := c.Kind()
	if err != nil || kind.Insurance() {
		return err
	}
	return c.notInsurance()
}

func (c *Card) notInsurance() error {
	var err error = NotInsuranceError{c.kind}
	if c.kind != Unknown {
		return err
	}
	if c.link.Memory && !c.memory.readable {
		err = ErrNoMemoryCards
	}
	if c.inDoubt {
		return doubtful{err}
	}
	return err
}
