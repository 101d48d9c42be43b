/* A vendor's CT-API library. Like some real ones, it works on one thread only. */
#include "wire.h"

#ifdef _WIN32
#define API __declspec(dllexport) int8_t __stdcall
#define this_thread() ((uintptr_t)GetCurrentThreadId())
#else
#include <pthread.h>
#define API int8_t
#define this_thread() ((uintptr_t)pthread_self())
#endif

#ifdef NEEDS_HELPER
__declspec(dllimport) int helper(void);
#else
#define helper() 0
#endif

enum { HOST = 2, INVALID = -1 };

static uintptr_t owner;
static uint16_t terminal;

API CT_init(uint16_t ctn, uint16_t port) {
	owner = this_thread();
	terminal = ctn + helper();
	return forward(OP_INIT, port, NULL, 0, NULL, NULL);
}

API CT_data(uint16_t ctn, uint8_t *dad, uint8_t *sad, uint16_t lenc, uint8_t *command, uint16_t *lenr, uint8_t *response) {
	if (ctn != terminal || *sad != HOST || owner != this_thread()) return INVALID;
	size_t size = *lenr;
	int32_t result = forward(OP_DATA, *dad, command, lenc, response, &size);
	*lenr = result == 0 ? size : 0;
	*sad = *dad;
	*dad = HOST;
	return result;
}

API CT_close(uint16_t ctn) {
	return ctn == terminal ? forward(OP_CLOSE, 0, NULL, 0, NULL, NULL) : INVALID;
}
