//go:build !cgo && unix

package ctapi

// library cannot be loaded in this build, so its methods are never reached.
type library struct{}

func load(string) (*library, error) { return nil, ErrNoCgo }

func (*library) init(_, _ uint16) result { return resultHost }

func (*library) data(uint16, Address, []byte, []byte) (int, result) { return 0, resultHost }

func (*library) close(uint16) {}
