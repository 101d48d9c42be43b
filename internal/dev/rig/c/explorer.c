// Starts the program in its argument as Windows does for a double click: as the
// child of a process named explorer.exe.
#include <windows.h>

int main(int argc, char **argv) {
	STARTUPINFOA startup = {.cb = sizeof startup};
	PROCESS_INFORMATION child;
	DWORD status = 99;
	if (argc == 2 && CreateProcessA(argv[1], NULL, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child)) {
		WaitForSingleObject(child.hProcess, INFINITE);
		GetExitCodeProcess(child.hProcess, &status);
	}
	return status;
}
