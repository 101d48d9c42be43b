/* A DLL that a vendor's library needs. */
__declspec(dllexport) int helper(void) { return 0; }
