package rig

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
)

// VPCDDriver is where Debian's vsmartcard-vpcd puts its driver for pcscd.
const VPCDDriver = "/usr/lib/pcsc/drivers/serial/libifdvpcd.so"

// VPCD returns a pcscd with the first slot's card behind vpcd, a driver that
// is not ours. Given a host, vpcd connects to the card; without one it would
// listen on every interface.
func (r *Rig) VPCD(dir string) (d *Daemon, stop func(), err error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, nil, err
	}
	go func() {
		for {
			connection, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serveVPCD(connection)
		}
	}()
	port := listener.Addr().(*net.TCPAddr).Port
	config := fmt.Sprintf("FRIENDLYNAME \"Virtual PCD\"\nDEVICENAME 127.0.0.1:%d\nLIBPATH %s\nCHANNELID %[1]d\n", port, VPCDDriver)
	return &Daemon{Dir: dir, Config: config}, func() { _ = listener.Close() }, nil
}

// serveVPCD answers messages that each follow a two-byte length. One of a single
// byte switches the power, or with 4 asks for the ATR.
func (r *Rig) serveVPCD(connection net.Conn) {
	defer func() { _ = connection.Close() }()
	for {
		var size uint16
		if binary.Read(connection, binary.BigEndian, &size) != nil {
			return
		}
		message := make([]byte, size)
		_, err := io.ReadFull(connection, message)
		var answer []byte
		switch {
		case err != nil:
		case size > 1:
			answer, err = r.transmit(0, message)
		case size == 1 && message[0] == 4:
			r.With(func(s *State) { _, answer = s.call('s', 0, nil) })
		default:
			r.With(func(s *State) { s.call('r', 0, nil) })
			continue
		}
		if err != nil {
			return
		}
		if _, err := connection.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(answer))), answer...)); err != nil {
			return
		}
	}
}
