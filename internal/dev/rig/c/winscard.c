/* A PC/SC library with two readers, whose results a test can dictate. It is
 * compiled against the platform's own winscard.h, so a compiler other than Go's
 * decides every type, constant and struct layout. */
#include "wire.h"

#include <stdio.h>
#include <winscard.h>

#ifdef _WIN32
#include <wchar.h>
#define FUNCTION(name) name##W
#define READERS L"Pr\u00FCfleser 0\0Pr\u00FCfleser 1\0"
#define length wcslen
#define sleep_10ms() Sleep(10)
typedef WCHAR letter;
typedef SCARD_READERSTATEW reader_state;
#else
#define WINAPI
#define FUNCTION(name) name
#define READERS "Pr\u00FCfleser 0\0Pr\u00FCfleser 1\0"
#define length strlen
#define sleep_10ms() usleep(10000)
typedef char letter;
typedef SCARD_READERSTATE reader_state;
#endif

/* Handles use their type's upper bits, to show one that was cut short. */
#define CONTEXT ((SCARDCONTEXT)0x5C << (8 * sizeof(SCARDCONTEXT) - 8))
#define CARD(slot) ((SCARDHANDLE)CONTEXT + 1 + (slot))
#define SLOT(card) ((int)((card) - CARD(0)))
#define IS_CARD(card) ((card) == CARD(0) || (card) == CARD(1))

static const letter readers[] = READERS;
static DWORD protocols[2];
static volatile int cancelled;

/* called logs a call with one argument, and returns what the test wants it to. */
static LONG called(const char *name, const char *argument) {
	char line[64];
	return (DWORD)(uint32_t)forward(OP_FUNCTION, 0, line, sprintf(line, "%s %s", name, argument), NULL, NULL);
}

static int slot_of(const letter *name) {
	size_t size = length(readers) + 1;
	for (int slot = 0; slot < 2; slot++)
		if (length(name) + 1 == size && !memcmp(name, readers + slot * size, size * sizeof(letter))) return slot;
	return -1;
}

static LONG dispose(const char *name, SCARDHANDLE card, DWORD disposition) {
	if (!IS_CARD(card)) return SCARD_E_INVALID_HANDLE;
	if (disposition == SCARD_RESET_CARD) forward(OP_RESET, SLOT(card), NULL, 0, NULL, NULL);
	return called(name, disposition == SCARD_LEAVE_CARD ? "leave" : disposition == SCARD_RESET_CARD ? "reset" : "other");
}

LONG WINAPI SCardEstablishContext(DWORD scope, LPCVOID reserved1, LPCVOID reserved2, LPSCARDCONTEXT context) {
	LONG result = scope == SCARD_SCOPE_SYSTEM ? called("EstablishContext", "") : SCARD_E_INVALID_VALUE;
	if (result == SCARD_S_SUCCESS) *context = CONTEXT;
	return result;
}

LONG WINAPI SCardReleaseContext(SCARDCONTEXT context) {
	return context == CONTEXT ? called("ReleaseContext", "") : SCARD_E_INVALID_HANDLE;
}

LONG WINAPI FUNCTION(SCardListReaders)(SCARDCONTEXT context, const letter *groups, letter *names, LPDWORD size) {
	if (context != CONTEXT) return SCARD_E_INVALID_HANDLE;
	if (*size < sizeof readers / sizeof(letter)) return SCARD_E_INSUFFICIENT_BUFFER;
	memcpy(names, readers, sizeof readers);
	*size = sizeof readers / sizeof(letter);
	return called("ListReaders", "");
}

static int update(reader_state *reader) {
	int slot = slot_of(reader->szReader);
	if (slot < 0) { /* the made-up reader for plug and play, which on Windows counts the readers */
		int changed = reader->dwCurrentState >> 16 != 2;
		reader->dwEventState = 2 << 16 | (changed ? SCARD_STATE_CHANGED : 0);
		return changed;
	}
	size_t size = sizeof reader->rgbAtr;
	memset(reader->rgbAtr, 0xEE, size); /* spoils the next entry if the caller's struct is too short */
	int32_t state = forward(OP_STATE, slot, NULL, 0, reader->rgbAtr, &size);
	reader->cbAtr = size;
	reader->dwEventState = (state & 0x7FFF0000) | (state & 1 ? SCARD_STATE_PRESENT : SCARD_STATE_EMPTY);
	if (reader->dwEventState == reader->dwCurrentState) return 0;
	reader->dwEventState |= SCARD_STATE_CHANGED;
	return 1;
}

LONG WINAPI FUNCTION(SCardGetStatusChange)(SCARDCONTEXT context, DWORD milliseconds, reader_state *states, DWORD count) {
	if (context != CONTEXT) return SCARD_E_INVALID_HANDLE;
	for (DWORD waited = 0; !cancelled; waited += 10) {
		int changes = 0;
		for (DWORD i = 0; i < count; i++) changes += update(&states[i]);
		if (changes) return SCARD_S_SUCCESS;
		if (waited >= milliseconds) return SCARD_E_TIMEOUT;
		sleep_10ms();
	}
	return SCARD_E_CANCELLED;
}

LONG WINAPI SCardCancel(SCARDCONTEXT context) {
	cancelled = 1;
	return SCARD_S_SUCCESS;
}

LONG WINAPI FUNCTION(SCardConnect)(SCARDCONTEXT context, const letter *name, DWORD share, DWORD wanted, LPSCARDHANDLE card, LPDWORD active) {
	int slot = slot_of(name), raw = wanted == SCARD_PROTOCOL_RAW;
	if (context != CONTEXT) return SCARD_E_INVALID_HANDLE;
	if (slot < 0) return SCARD_E_UNKNOWN_READER;
	if (share != SCARD_SHARE_SHARED || (!raw && wanted != (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1))) return SCARD_E_INVALID_VALUE;
	*card = CARD(slot);
	*active = protocols[slot] = raw ? SCARD_PROTOCOL_RAW : SCARD_PROTOCOL_T1;
	return called("Connect", raw ? "raw" : "shared");
}

LONG WINAPI SCardBeginTransaction(SCARDHANDLE card) {
	return IS_CARD(card) ? called("BeginTransaction", "") : SCARD_E_INVALID_HANDLE;
}

LONG WINAPI SCardEndTransaction(SCARDHANDLE card, DWORD disposition) { return dispose("EndTransaction", card, disposition); }

LONG WINAPI SCardDisconnect(SCARDHANDLE card, DWORD disposition) { return dispose("Disconnect", card, disposition); }

LONG WINAPI SCardTransmit(SCARDHANDLE card, const SCARD_IO_REQUEST *send_pci, LPCBYTE command, DWORD command_size,
                          SCARD_IO_REQUEST *receive_pci, LPBYTE answer, LPDWORD answer_size) {
	if (!IS_CARD(card)) return SCARD_E_INVALID_HANDLE;
	if (send_pci->dwProtocol != protocols[SLOT(card)] || send_pci->cbPciLength != sizeof *send_pci) return SCARD_E_PROTO_MISMATCH;
	size_t size = *answer_size;
	switch (forward(OP_TRANSMIT, SLOT(card), command, command_size, answer, &size)) {
	case 0: *answer_size = size; return SCARD_S_SUCCESS;
	case REMOVED: return SCARD_W_REMOVED_CARD;
	case RESET: return SCARD_W_RESET_CARD;
	case BUSY: return SCARD_E_SHARING_VIOLATION;
	default: return SCARD_E_NOT_TRANSACTED;
	}
}
