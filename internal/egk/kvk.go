package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/structures"
)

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

// findKVK tries each view. Only the content proves a KVK, so it reads it too.
func (c *Card) findKVK(id *Identity) error {
	id.unreadable = c.link.Memory
	for _, view := range memoryViews {
		selected, err := c.trySelect(view, nil)
		if err := id.tolerate(err); err != nil {
			return err
		}
		if !selected {
			continue
		}
		data, err := c.readBinary(binaryRead{file: FileKVK, class: view.Class})
		named := KindOf(view.Data) == KVK
		switch {
		case structures.IsKVK(data), named && len(data) > 0:
			id.Kind, c.image.Memory = KVK, data // its checksum outranks a warning
			return nil
		case len(data) > 0:
			id.unreadable = false
		default:
			id.mishap = errors.New("the memory was selected, but not given")
		}
		if err := id.tolerate(err); err != nil {
			return err
		}
	}
	return nil
}
