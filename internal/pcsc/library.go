// Package pcsc talks to readers through the system's PC/SC library, which it
// loads at run time: building needs no headers, and egk starts without it.
package pcsc

import (
	"runtime"
	"sync"
	"unsafe"

	"egk/internal/lang"
)

// Constants of PC/SC part 5 that all platforms share.
const (
	scopeSystem = 2
	shareShared = 2
	protocolT0  = 1
	protocolT1  = 2
	leaveCard   = 0
	resetCard   = 1

	stateChanged   = 0x0002
	statePresent   = 0x0020
	stateExclusive = 0x0080
	stateInUse     = 0x0100
	stateMute      = 0x0200
)

// function is an entry point of the library.
type function uintptr

// library is the part of the API that egk uses, one method a call.
type library struct {
	establishContext, releaseContext, listReaders, getStatusChange, cancel function
	connect, disconnect, beginTransaction, endTransaction, transmit        function
}

var load = sync.OnceValues(func() (*library, error) {
	lookup, err := openLibrary()
	if err != nil {
		return nil, lang.Errorf("%w: %w", ErrNoLibrary, err)
	}
	var l library
	for name, f := range map[string]*function{
		"SCardEstablishContext":             &l.establishContext,
		"SCardReleaseContext":               &l.releaseContext,
		"SCardListReaders" + textSuffix:     &l.listReaders,
		"SCardGetStatusChange" + textSuffix: &l.getStatusChange,
		"SCardCancel":                       &l.cancel,
		"SCardConnect" + textSuffix:         &l.connect,
		"SCardDisconnect":                   &l.disconnect,
		"SCardBeginTransaction":             &l.beginTransaction,
		"SCardEndTransaction":               &l.endTransaction,
		"SCardTransmit":                     &l.transmit,
	} {
		address, err := lookup(name)
		if err != nil {
			return nil, lang.Errorf("%w: it lacks %s", ErrNoLibrary, name)
		}
		*f = function(address)
	}
	return &l, nil
})

// call passes the arguments on. The directive keeps what they point at in place.
//
//go:uintptrescapes
func (f function) call(args ...uintptr) error {
	if result := code(callC(uintptr(f), args)); result != 0 {
		return result
	}
	return nil
}

func (l *library) newContext() (context handle, err error) {
	err = l.establishContext.call(scopeSystem, 0, 0, uintptr(unsafe.Pointer(&context)))
	return context, err
}

// maxNames is room for hundreds of readers' names.
const maxNames = 16 << 10

func (l *library) readerNames(context handle) ([]string, error) {
	buffer := make([]char, maxNames)
	size := dword(maxNames)
	err := l.listReaders.call(uintptr(context), 0, uintptr(unsafe.Pointer(&buffer[0])), uintptr(unsafe.Pointer(&size)))
	if err != nil {
		return nil, err
	}
	var names []string
	start := 0
	for i, c := range buffer[:min(size, maxNames)] {
		if c == 0 {
			if i == start {
				break
			}
			names = append(names, fromC(buffer[start:i]))
			start = i + 1
		}
	}
	return names, nil
}

// readerState is SCARD_READERSTATE.
type readerState struct {
	name, user              uintptr
	current, event, atrSize dword
	atr                     [maxATR]byte
}

func (s *readerState) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(s)), readerStateSize)
}

// statusChange waits until one of the readers is in another state than it
// records, and returns them as they are then.
func (l *library) statusChange(context handle, readers []Reader, milliseconds int64) ([]Reader, error) {
	// The array is laid out by hand, as macOS packs it more tightly than Go can.
	var (
		packed []byte
		pinner runtime.Pinner
	)
	defer pinner.Unpin()
	for _, r := range readers {
		name := &toC(r.Name)[0]
		pinner.Pin(name)
		state := readerState{name: uintptr(unsafe.Pointer(name)), current: r.state}
		packed = append(packed, state.bytes()...)
	}
	err := l.getStatusChange.call(uintptr(context), uintptr(milliseconds),
		uintptr(unsafe.Pointer(&packed[0])), uintptr(len(readers)))
	if err != nil {
		return nil, err
	}
	now := make([]Reader, len(readers))
	for i := range now {
		var state readerState
		copy(state.bytes(), packed[uintptr(i)*readerStateSize:])
		now[i] = newReader(readers[i].Name, state.atr[:min(state.atrSize, maxATR)], state.event)
	}
	return now, nil
}

func (l *library) connectShared(context handle, reader string, protocols dword) (card handle, active dword, err error) {
	err = l.connect.call(uintptr(context), uintptr(unsafe.Pointer(&toC(reader)[0])), shareShared, uintptr(protocols),
		uintptr(unsafe.Pointer(&card)), uintptr(unsafe.Pointer(&active)))
	return card, active, err
}

// ioRequest is SCARD_IO_REQUEST.
type ioRequest struct{ protocol, size dword }

func (l *library) exchange(card handle, protocol dword, command, buffer []byte) ([]byte, error) {
	request := ioRequest{protocol, dword(unsafe.Sizeof(ioRequest{}))}
	size := dword(len(buffer))
	err := l.transmit.call(uintptr(card), uintptr(unsafe.Pointer(&request)),
		uintptr(unsafe.Pointer(unsafe.SliceData(command))), uintptr(len(command)),
		0, uintptr(unsafe.Pointer(&buffer[0])), uintptr(unsafe.Pointer(&size)))
	if err != nil {
		return nil, err
	}
	if size > dword(len(buffer)) {
		return nil, codeInsufficientBuffer
	}
	return buffer[:size], nil
}
