// Runs the rest of its command line as its child, and ends with the child's status.
// Under the name explorer.exe, it starts a program as a double click does.
#include <wchar.h>
#include <windows.h>

int main(void) {
	// Its own name comes first, perhaps in quotes.
	wchar_t *line = GetCommandLineW();
	line = wcschr(line + 1, line[0] == L'"' ? L'"' : L' ');
	if (line == NULL) {
		return 99;
	}
	line += 1 + wcsspn(line + 1, L" ");

	STARTUPINFOW startup = {.cb = sizeof startup};
	PROCESS_INFORMATION child;
	DWORD status = 99;
	if (CreateProcessW(NULL, line, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child)) {
		WaitForSingleObject(child.hProcess, INFINITE);
		GetExitCodeProcess(child.hProcess, &status);
	}
	return status;
}
