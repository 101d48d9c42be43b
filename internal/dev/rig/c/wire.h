/* Forwards a call to the Go side of the rig, as one datagram each way on loopback.
 * Request: operation, address, payload. Reply: 32-bit result, payload. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <winsock2.h>
#else
#include <arpa/inet.h>
#include <unistd.h>
#define SOCKET int
#define closesocket close
#endif

enum operation {
	OP_INIT = 'i',     /* address: the port */
	OP_DATA = 'd',     /* address: the destination */
	OP_CLOSE = 'c',
	OP_TRANSMIT = 't', /* address, from here on: the slot */
	OP_STATE = 's',    /* result: events << 16 | present; payload: the ATR */
	OP_RESET = 'r',    /* payload: the ATR */
	OP_WAIT = 'w',     /* returns when the state has changed, or soon anyway */
	OP_FUNCTION = 'f', /* logs a call, and gives the result that it is to have */
};

enum result { REMOVED = -2, RESET = -3, BUSY = -8, FAILED = -10, TOO_LONG = -11, UNREACHABLE = -127 };

enum { DATAGRAM = 65000 };

static int32_t forward(char operation, int address, const void *in, size_t in_size, void *out, size_t *out_size) {
	const char *port = getenv("RIG_PORT");
	if (!port || in_size + 2 > DATAGRAM) return UNREACHABLE;
#ifdef _WIN32
	WSADATA ignored;
	WSAStartup(MAKEWORD(2, 2), &ignored);
#endif
	struct sockaddr_in rig = {.sin_family = AF_INET, .sin_port = htons(atoi(port))};
	rig.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	char *packet = malloc(DATAGRAM);
	packet[0] = operation;
	packet[1] = address;
	if (in_size) memcpy(packet + 2, in, in_size);

	int32_t result = UNREACHABLE;
	SOCKET s = socket(AF_INET, SOCK_DGRAM, 0);
	if (connect(s, (struct sockaddr *)&rig, sizeof rig) == 0 && send(s, packet, in_size + 2, 0) > 0) {
		int received = recv(s, packet, DATAGRAM, 0);
		if (received >= 4) {
			memcpy(&result, packet, 4);
			result = ntohl(result);
			size_t size = received - 4;
			if (out && size > *out_size) result = TOO_LONG;
			else if (out) memcpy(out, packet + 4, *out_size = size);
		}
	}
	closesocket(s);
	free(packet);
	return result;
}
