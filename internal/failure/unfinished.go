package failure

// A transfer that stops leaves its record on the terminal, so some causes have another remedy there.

import (
	"errors"

	"egk/internal/deliver"
	"egk/internal/egk"
	"egk/internal/structures"
	"egk/internal/sys/mounts"
	"egk/internal/transfer"
)

// transferRemedies outrank those of the table of causes. The first match counts, and nil leaves it to that table.
// --force is suggested only for a record that is whole on the disk.
var transferRemedies = []struct {
	cause      error
	onlyForced bool
	remedy     remedy
}{
	{cause: transfer.ErrNoProtectedData},
	{cause: structures.ErrFixedFormat},
	{cause: transfer.ErrKept, remedy: advice("the terminal offers no further record until this one is erased: " +
		"check the saved image, then run transfer again with --force")},
	{cause: egk.ErrIncomplete, onlyForced: true, remedy: advice(
		"egk never erases a record that it does not have: try another cable or library; " +
			"to give the record up, delete it on the terminal itself")},
	{cause: deliver.ErrNotTaken, remedy: advice(
		"the record is still on the terminal: start the practice software's GDT import, then run transfer again")},
	{cause: deliver.ErrUncertain, remedy: advice(
		"the record is still on the terminal: bring that folder back, or delete that file to deliver the visit anew")},
	{cause: mounts.ErrNotMounted, remedy: advice(
		"the record is still on the terminal: mount the share or drive (see /etc/fstab), then run transfer again")},
	{cause: deliver.ErrStalled, remedy: advice(
		"the record is still on the terminal: check the drive or share, then run transfer again")},
	{cause: deliver.ErrOutput, remedy: advice(
		"the record is still on the terminal: make room in the folder, then run transfer again")},
}

// remedyInTransfer returns nil unless the error has stopped a transfer, and has a remedy of its own there.
func remedyInTransfer(err error, forced bool) remedy {
	if !errors.Is(err, transfer.ErrUnfinished) {
		return nil
	}
	for _, r := range transferRemedies {
		if errors.Is(err, r.cause) && (forced || !r.onlyForced) {
			return r.remedy
		}
	}
	return nil
}
