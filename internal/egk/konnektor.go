package egk

import (
	"egk/internal/cardimage"
	"egk/internal/structures"
)

// Proof is the Prüfungsnachweis. It is no row of the file table, as egk takes it
// from a Konnektor's answer and not from a card.
var Proof = &File{Name: "PN", About: "result of a Konnektor's online check", layout: layout(structures.ParseProof)}

// ImageOf turns a Konnektor's answer back into the files that it came from.
func ImageOf(r structures.Response) *cardimage.Image {
	if r.KVK != nil {
		return &cardimage.Image{Memory: r.KVK}
	}
	img := &cardimage.Image{RootAID: EGK.RootAID(), Quick: true}
	img.Put(FilePD.Path(), cardimage.File{Data: structures.Sized(r.PD)})
	img.Put(FileVD.Path(), cardimage.File{Data: structures.Joined(r.VD, r.GVD)})
	if r.GVD != nil {
		img.Put(FileGVD.Path(), cardimage.File{Data: structures.Sized(r.GVD)})
	}
	if r.Status != nil {
		img.Put(FileStatusVD.Path(), cardimage.File{Data: r.Status})
	} else {
		img.Skipped = []string{FileStatusVD.Path()}
	}
	return img
}
