/* Read the command line. Only what is sure to mean the same to cli/run.py is taken; the rest is for the Python. */
#include <limits.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "program.h"

#define COMMAND "cloud-detect"
#define DROP_IN "Cloud_Detect"

Request request = {.input = USUAL_INPUT, .output = USUAL_OUTPUT};

static bool equals(const char *one, const char *other) {
    return strcmp(one, other) == 0;
}

/* A link with a name of its own goes by the file's. A copy with one is the command if it is given a subcommand. */
static bool is_drop_in(char **arguments) {
    const char *name = basename(arguments[0]);
    if (equals(name, DROP_IN) || equals(name, COMMAND)) return equals(name, DROP_IN);
    char file[PATH_MAX] = "";
    if (readlink("/proc/self/exe", file, sizeof file - 1) > 0 && equals(basename(file), COMMAND)) return false;
    return !arguments[1] || arguments[1][0] == '-';
}

static bool is_file_name(const char *word) {
    return word && word[0] && word[0] != '-';
}

static bool means_plain_text(const char *name) {
    const char *const others[] = {OTHER_SUFFIXES};
    const char *suffix = strrchr(name, '.');
    for (size_t i = 0; suffix && i < LENGTH(others); i++) {
        if (strcasecmp(suffix, others[i]) == 0) return false;
    }
    return true;
}

static bool read_words_of_run(char **words) {
    bool has_input = false;
    for (; *words; words++) {
        if (equals(*words, "-q") || equals(*words, "--quiet")) {
            request.is_quiet = true;
        } else if (equals(*words, "-o") || equals(*words, "--output")) {
            request.output = *++words;
        } else if (strncmp(*words, "--output=", strlen("--output=")) == 0) {
            request.output = *words + strlen("--output=");
        } else if (strncmp(*words, "-o", strlen("-o")) == 0) {
            request.output = *words + strlen("-o");
        } else if (is_file_name(*words) && !has_input) {
            request.input = *words;
            has_input = true;
        } else {
            return false;
        }
        if (!is_file_name(request.output)) return false;
    }
    return means_plain_text(request.output);
}

/* Return whether this executable can try what is asked. */
bool read_request(char **arguments) {
    request.is_drop_in = is_drop_in(arguments);
    if (request.is_drop_in) return !arguments[1];
    return arguments[1] && equals(arguments[1], "run") && read_words_of_run(arguments + 2);
}
