//go:build !cgo && unix

package ctapi

// library cannot be loaded in this build, so its methods are never reached.
type library struct{}

const resultHostError result = -127

func load(string) (*library, error) { return nil, ErrNoCgo }

func (*library) init(_, _ uint16) result { return resultHostError }

func (*library) data(uint16, Address, []byte, []byte) (int, result) { return 0, resultHostError }

func (*library) close(uint16) {}
