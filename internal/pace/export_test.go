package pace

import (
	"io"

	"egk/internal/apdu"
)

// OpenWith is Open with the password and the random numbers of a worked example.
func OpenWith(next apdu.Transmitter, password []byte, reference byte, random io.Reader) (*Channel, error) {
	k, err := handshake{next, random}.run(password, reference)
	return &Channel{next: next, keys: k}, err
}

// Unprotect takes an answer as the first of a session, after signing it if asked to.
func Unprotect(answer []byte, sign bool) (apdu.Response, error) {
	c := Channel{keys: newKeys(nil)}
	if sign {
		answer = append(answer[:len(answer):len(answer)], object(tagMAC, c.keys.sign((&Channel{}).count(), pad(answer)))...)
	}
	return c.unprotect(apdu.Response{Data: answer, Status: apdu.OK})
}
