/* The CADS_Abort of a Fortran model that has none of its own. Nothing else in the library calls it.
 *
 * It is here because a linker lets a program's definition replace a library's, and Fortran has no way to ask for that.
 */
#include <stdio.h>
#include <stdlib.h>

#pragma GCC visibility push(default)

typedef void AbortRoutine(const char *message, size_t length);

static void stop(AbortRoutine *abor1, const char *message, int length) {
    if (abor1) {
        abor1(message, length);
        return;
    }
    fprintf(stderr, "cloud-detect: error: %.*s\n", length, message);
    exit(1);
}

/* A string's length follows it in a register, of which some compilers set only 32 bits. */
#define DEFINE(cads_abort, abor1) \
    __attribute__((weak)) AbortRoutine abor1; \
    __attribute__((weak)) void cads_abort(const char *message, int length) { stop(abor1, message, length); }

/* The names as compilers spell them by default, with -fno-underscoring, and with -fsecond-underscore. */
DEFINE(cads_abort_, abor1_)
DEFINE(cads_abort, abor1)
DEFINE(cads_abort__, abor1_)
