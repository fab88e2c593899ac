/* An NVRTC that compiles its first program, and no other. */

#include <stddef.h>

enum { SUCCESS = 0, OUT_OF_MEMORY = 1 };

static int compilations;

int nvrtcVersion(int* major, int* minor) { *major = 12; *minor = 9; return SUCCESS; }
int nvrtcGetNumSupportedArchs(int* count) { *count = 1; return SUCCESS; }
int nvrtcGetSupportedArchs(int* capabilities) { *capabilities = 75; return SUCCESS; }
int nvrtcCreateProgram(void** program) { *program = &compilations; return SUCCESS; }
int nvrtcDestroyProgram(void) { return SUCCESS; }
int nvrtcCompileProgram(void) { return compilations++ == 0 ? SUCCESS : OUT_OF_MEMORY; }
int nvrtcGetPTXSize(void* program, size_t* size) { *size = 1; return SUCCESS; }
int nvrtcGetPTX(void* program, char* ptx) { *ptx = 0; return SUCCESS; }
int nvrtcGetProgramLogSize(void* program, size_t* size) { *size = 1; return SUCCESS; }
int nvrtcGetProgramLog(void* program, char* log) { *log = 0; return SUCCESS; }
