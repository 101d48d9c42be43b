package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/structures"
)

// memoryProbe is what the search for a KVK has found out.
type memoryProbe struct {
	done     bool
	readable bool // the reader gave some memory, if no KVK's
}

// selectKVK is the form of gemLF_Impl_eGK Tabelle 13.
func selectKVK(aid []byte) apdu.Command {
	return apdu.Command{Ins: apdu.InsSelect, P1: 0x04, Data: aid}
}

// memoryViews are the ways in which readers open a memory card: by mapping the
// KVK's application, as one plain file, or by commands to the reader itself.
var memoryViews = []apdu.Command{
	selectKVK(kvkAIDs[0]),
	selectKVK(kvkAIDs[1]),
	{Ins: apdu.InsSelect, Data: []byte{0x3F, 0x00}},
	{Class: apdu.ClassReader, Ins: apdu.InsSelect, Data: []byte{0x06}}, // card type SLE 4432/4442
}

// probeMemory tries each view. Only the content proves a KVK, so it reads it too.
func (c *Card) probeMemory() error {
	if c.memory.done {
		return nil
	}
	c.memory.done = true
	for _, view := range memoryViews {
		selected, err := c.trySelect(view, nil)
		if err := c.tolerate(err); err != nil {
			return err
		}
		if !selected {
			continue
		}
		data, err := c.readBinary(binaryRead{file: FileKVK, class: view.Class})
		named := KindOf(view.Data) == KVK
		if structures.IsKVK(data) || named && len(data) > 0 {
			c.kind, c.image.Memory = KVK, data // its checksum outranks a warning
			return nil
		}
		c.memory.readable = c.memory.readable || len(data) > 0
		c.inDoubt = c.inDoubt || len(data) == 0
		if err := c.tolerate(err); err != nil {
			return err
		}
	}
	return nil
}

// tolerate passes over a refusal or a failed transmission, which is how many
// readers answer what a memory card cannot do.
func (c *Card) tolerate(err error) error {
	_, refused := errors.AsType[apdu.Status](err)
	failed := errors.Is(err, apdu.ErrTransmission)
	c.inDoubt = c.inDoubt || failed
	if refused || failed {
		return nil
	}
	return err
}
