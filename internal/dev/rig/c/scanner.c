// Runs the command line in its argument, and meanwhile holds each temporary file in
// the folder "out" for 200 ms, as a virus scanner does. It prints how many it held.
#include <stdio.h>
#include <string.h>
#include <windows.h>

int main(int argc, char **argv) {
	STARTUPINFOA startup = {.cb = sizeof startup};
	PROCESS_INFORMATION child;
	DWORD status = 99;
	char path[2 * MAX_PATH], last[MAX_PATH] = "";
	int held = 0;
	if (argc != 2 || !CreateProcessA(NULL, argv[1], NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child)) return status;
	while (WaitForSingleObject(child.hProcess, 0) == WAIT_TIMEOUT) {
		WIN32_FIND_DATAA found;
		HANDLE search = FindFirstFileA("out\\*.tmp", &found);
		if (search == INVALID_HANDLE_VALUE) continue;
		FindClose(search);
		if (!strcmp(last, found.cFileName)) continue;
		snprintf(path, sizeof path, "out\\%s", found.cFileName);
		HANDLE file = CreateFileA(path, GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_WRITE, NULL, OPEN_EXISTING, 0, NULL);
		if (file == INVALID_HANDLE_VALUE) continue;
		strcpy(last, found.cFileName);
		held++;
		Sleep(200);
		CloseHandle(file);
	}
	GetExitCodeProcess(child.hProcess, &status);
	printf("held %d\n", held);
	return status;
}
