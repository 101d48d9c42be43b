// Package cardimage holds a card's raw bytes: the result of a read, a dump, the
// demo card and a test fixture alike.
package cardimage

import (
	"bytes"
	"crypto/sha256"
	"maps"
	"slices"

	"egk/internal/apdu"
)

// Image is the content of a card. Paths name a file's own folder and the file,
// as in "DF.HCA/EF.PD".
type Image struct {
	ATR     Hex             `json:"atr,omitempty"`
	RootAID Hex             `json:"root_aid,omitempty"`
	Files   map[string]File `json:"files,omitempty"`
	// Memory is set on a KVK, in place of RootAID and Files.
	Memory      Hex      `json:"memory,omitempty"`
	Deactivated []string `json:"deactivated,omitempty"`
	// Refused has the card's answer for each file that it would not give. A
	// file that it gave but marked corrupt is in Files too.
	Refused   map[string]apdu.Status `json:"refused,omitempty"`
	PINStatus apdu.Status            `json:"pin_status,omitempty"`
	// Mobile marks a record from a mobile terminal, Quick a read that skipped
	// the root. Neither has the root's files.
	Mobile bool `json:"mobile,omitempty"`
	Quick  bool `json:"quick,omitempty"`
	// Skipped has the paths of the files that the image's source, such as a log, does
	// not hold in full. They say nothing against the card.
	Skipped []string `json:"skipped,omitempty"`
}

// File is a transparent file, or with Records a file of records. An empty
// record is one that the cardholder has hidden.
type File struct {
	Data    Hex
	Records []Hex
}

// Bytes returns the content, with records one after the other. A hidden record
// becomes zeros, like an unused one, so that the others keep their numbers.
func (f File) Bytes() []byte {
	if f.Records == nil {
		return f.Data
	}
	size := 0
	for _, record := range f.Records {
		size = max(size, len(record))
	}
	var all []byte
	for _, record := range f.Records {
		if len(record) == 0 {
			record = make(Hex, size)
		}
		all = append(all, record...)
	}
	return all
}

// Hidden counts the hidden records.
func (f File) Hidden() (n int) {
	for _, record := range f.Records {
		if len(record) == 0 {
			n++
		}
	}
	return n
}

// Put stores a file.
func (img *Image) Put(path string, f File) {
	if img.Files == nil {
		img.Files = map[string]File{}
	}
	img.Files[path] = f
	delete(img.Refused, path)
}

// Refuse notes the card's answer to a read of a file.
func (img *Image) Refuse(path string, status apdu.Status) {
	if img.Refused == nil {
		img.Refused = map[string]apdu.Status{}
	}
	img.Refused[path] = status
}

// Deactivate notes that a folder is blocked.
func (img *Image) Deactivate(folder string) {
	if !slices.Contains(img.Deactivated, folder) {
		img.Deactivated = append(img.Deactivated, folder)
	}
}

// Digest identifies the content of the memory and of all files but those named.
// Names of saved files derive from it, so its recipe must not change.
func (img *Image) Digest(except ...string) [sha256.Size]byte {
	parts := [][]byte{img.Memory}
	for _, path := range slices.Sorted(maps.Keys(img.Files)) {
		if !slices.Contains(except, path) {
			parts = append(parts, []byte(path), img.Files[path].Bytes())
		}
	}
	return sha256.Sum256(bytes.Join(parts, []byte{0}))
}
