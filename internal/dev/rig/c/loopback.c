/* Preloaded into pcscd, this keeps vpcd's sockets on loopback. vpcd would listen
 * on every interface, and its mode that connects instead crashes in Debian's build. */
#include <errno.h>
#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

int bind(int socket, const struct sockaddr *address, socklen_t size) {
	struct sockaddr_in local;
	if (address->sa_family == AF_INET6) {
		errno = EAFNOSUPPORT;
		return -1;
	}
	if (address->sa_family == AF_INET) {
		local = *(const struct sockaddr_in *)address;
		local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
		address = (const struct sockaddr *)&local;
	}
	return syscall(SYS_bind, socket, address, size);
}
