/* Settings are stored as the place and the value of each 32-bit word that is not zero. */
#pragma once
#include <string.h>

#include "cloud_detect.h"

/* Return false if a place is beyond the settings. The pairs need not be aligned. */
static inline bool expand_settings(const void *pairs, size_t n_bytes, cd_settings *settings) {
    uint32_t pair[2];
    memset(settings, 0, sizeof *settings);
    for (size_t offset = 0; offset + sizeof pair <= n_bytes; offset += sizeof pair) {
        memcpy(pair, (const char *)pairs + offset, sizeof pair);
        if (pair[0] >= sizeof *settings / sizeof *pair) return false;
        memcpy((char *)settings + pair[0] * sizeof *pair, &pair[1], sizeof *pair);
    }
    return true;
}
