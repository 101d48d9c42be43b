/* A driver for pcscd with two slots, which announces insertions as a CCID reader does. */
#include <ifdhandler.h>

#include "wire.h"

#define SLOT(lun) ((lun) & 0xFFFF)

static RESPONSECODE wait_for_change(DWORD lun, int milliseconds) {
	return forward(OP_WAIT, SLOT(lun), NULL, 0, NULL, NULL) == 0 ? IFD_SUCCESS : IFD_COMMUNICATION_ERROR;
}

RESPONSECODE IFDHGetCapabilities(DWORD lun, DWORD tag, PDWORD size, PUCHAR value) {
	if (tag == TAG_IFD_POLLING_THREAD_WITH_TIMEOUT) {
		RESPONSECODE (*function)(DWORD, int) = wait_for_change;
		memcpy(value, &function, *size = sizeof function);
		return IFD_SUCCESS;
	}
	if (tag != TAG_IFD_SLOTS_NUMBER && tag != TAG_IFD_SLOT_THREAD_SAFE) return IFD_ERROR_TAG;
	value[0] = tag == TAG_IFD_SLOTS_NUMBER ? 2 : 1;
	*size = 1;
	return IFD_SUCCESS;
}

RESPONSECODE IFDHICCPresence(DWORD lun) {
	int32_t state = forward(OP_STATE, SLOT(lun), NULL, 0, NULL, NULL);
	return state >= 0 && state & 1 ? IFD_ICC_PRESENT : IFD_ICC_NOT_PRESENT;
}

RESPONSECODE IFDHPowerICC(DWORD lun, DWORD action, PUCHAR atr, PDWORD atr_size) {
	size_t size = MAX_ATR_SIZE;
	*atr_size = 0;
	if (forward(OP_RESET, SLOT(lun), NULL, 0, atr, &size) != 0) return IFD_ERROR_POWER_ACTION;
	*atr_size = size;
	return IFD_SUCCESS;
}

RESPONSECODE IFDHTransmitToICC(DWORD lun, SCARD_IO_HEADER send_pci, PUCHAR command, DWORD command_size,
                               PUCHAR answer, PDWORD answer_size, PSCARD_IO_HEADER receive_pci) {
	size_t size = *answer_size;
	*answer_size = 0;
	switch (forward(OP_TRANSMIT, SLOT(lun), command, command_size, answer, &size)) {
	case 0: *answer_size = size; return IFD_SUCCESS;
	case REMOVED: return IFD_ICC_NOT_PRESENT;
	default: return IFD_COMMUNICATION_ERROR;
	}
}

/* pcscd insists on these. */
RESPONSECODE IFDHCreateChannel(DWORD lun, DWORD channel) { return IFD_SUCCESS; }
RESPONSECODE IFDHCreateChannelByName(DWORD lun, LPSTR device) { return IFD_SUCCESS; }
RESPONSECODE IFDHCloseChannel(DWORD lun) { return IFD_SUCCESS; }
RESPONSECODE IFDHSetCapabilities(DWORD lun, DWORD tag, DWORD size, PUCHAR value) { return IFD_ERROR_TAG; }
RESPONSECODE IFDHSetProtocolParameters(DWORD lun, DWORD protocol, UCHAR flags, UCHAR pts1, UCHAR pts2, UCHAR pts3) { return IFD_SUCCESS; }
RESPONSECODE IFDHControl(DWORD lun, DWORD code, PUCHAR in, DWORD in_size, PUCHAR out, DWORD out_size, LPDWORD written) { return IFD_NOT_SUPPORTED; }
