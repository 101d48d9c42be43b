//go:build cgo && unix

package ctapi

/*
#cgo linux LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>

static int8_t call_init(void *f, uint16_t ctn, uint16_t port) {
	return ((int8_t (*)(uint16_t, uint16_t))f)(ctn, port);
}

static int8_t call_data(void *f, uint16_t ctn, uint8_t dad, uint8_t sad,
		uint16_t lenc, uint8_t *command, uint16_t *lenr, uint8_t *response) {
	typedef int8_t (*data)(uint16_t, uint8_t *, uint8_t *, uint16_t, uint8_t *, uint16_t *, uint8_t *);
	return ((data)f)(ctn, &dad, &sad, lenc, command, lenr, response);
}

static void call_close(void *f, uint16_t ctn) {
	((int8_t (*)(uint16_t))f)(ctn);
}
*/
import "C"

import (
	"errors"
	"unsafe"

	"egk/internal/lang"
)

// library is never unloaded: some leave threads running after CT_close.
type library struct{ ctInit, ctData, ctClose unsafe.Pointer }

func load(path string) (*library, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	handle := C.dlopen(name, C.RTLD_NOW)
	if handle == nil {
		return nil, lang.Errorf("%w: %w", ErrNoLibrary, errors.New(C.GoString(C.dlerror())))
	}
	l := &library{symbol(handle, "CT_init"), symbol(handle, "CT_data"), symbol(handle, "CT_close")}
	if l.ctInit == nil || l.ctData == nil || l.ctClose == nil {
		return nil, lang.Errorf("%w: %s lacks CT_init, CT_data or CT_close", ErrNoLibrary, path)
	}
	return l, nil
}

func symbol(handle unsafe.Pointer, name string) unsafe.Pointer {
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	return C.dlsym(handle, cName)
}

func (l *library) init(number, port uint16) result {
	return result(C.call_init(l.ctInit, C.uint16_t(number), C.uint16_t(port)))
}

func (l *library) data(number uint16, to Address, command, buffer []byte) (int, result) {
	size := C.uint16_t(len(buffer))
	r := C.call_data(l.ctData, C.uint16_t(number), C.uint8_t(to), C.uint8_t(fromHost),
		C.uint16_t(len(command)), (*C.uint8_t)(&command[0]), &size, (*C.uint8_t)(&buffer[0]))
	return int(size), result(r)
}

func (l *library) close(number uint16) { C.call_close(l.ctClose, C.uint16_t(number)) }
