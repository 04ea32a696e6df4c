/* Codes and warnings in words. */
#include "library.h"

typedef struct {
    int64_t key;
    const char *text;
} Message;

#include "library_messages.h"

const char *cd_message(int code) {
    for (size_t i = 0; i < LENGTH(FAULTS); i++) {
        if (FAULTS[i].key == code) return FAULTS[i].text;
    }
    return "unknown code";
}

const char *cd_warning_message(uint64_t warnings) {
    uint64_t lowest_bit = warnings & -warnings;
    for (size_t i = 0; i < LENGTH(WARNINGS); i++) {
        if ((uint64_t)WARNINGS[i].key == lowest_bit) return WARNINGS[i].text;
    }
    return warnings ? "unknown warning" : "no warning";
}

int cd_library_version(void) {
    return CD_INTERFACE_VERSION;
}
