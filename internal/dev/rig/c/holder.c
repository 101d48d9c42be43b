// Holds the file in its argument for a second as Excel does, once it has made the
// file "holding".
#include <stdio.h>
#include <windows.h>

int main(int argc, char **argv) {
	if (argc != 2 || CreateFileA(argv[1], GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL) == INVALID_HANDLE_VALUE) return 1;
	FILE *mark = fopen("holding", "w");
	fputs("yes", mark);
	fclose(mark);
	Sleep(1000);
	return 0;
}
