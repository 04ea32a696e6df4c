/* Settings are stored as the place and the value of each 32-bit word that is not zero. */
#pragma once
#include <string.h>

#include "cloud_detect.h"

/* For the executable, which fills in the settings of its one screener where they lie, and then completes it. They are
 * half a megabyte and mostly zero, so clearing and copying them would be a quarter of a short run. */
cd_screener *cd_static_screener(cd_settings **settings);
int cd_complete(cd_screener *screener);

/* Fill in settings that are all zero. Return false if a place is beyond them. The pairs need not be aligned. */
static inline bool expand_settings(const void *pairs, size_t n_bytes, cd_settings *settings) {
    uint32_t pair[2];
    for (size_t offset = 0; offset + sizeof pair <= n_bytes; offset += sizeof pair) {
        memcpy(pair, (const char *)pairs + offset, sizeof pair);
        if (pair[0] >= sizeof *settings / sizeof *pair) return false;
        memcpy((char *)settings + pair[0] * sizeof *pair, &pair[1], sizeof *pair);
    }
    return true;
}
