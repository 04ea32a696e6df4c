/* Keep the Python's answers in the folder of the compiled code, which runtime/cache.py chooses in the same way.
 * A file holds a checksum, the question and the answer. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "program.h"

enum { N_FOLDERS = 3, MAX_FILE_SIZE = 1 << 26 };
#define EMPTY_HASH UINT64_C(0xcbf29ce484222325)

bool read_rest(int descriptor, size_t limit, Text *text) {
    FILE *stream = open_memstream(&text->bytes, &text->size);
    if (!stream) return false;
    char piece[1 << 14];
    size_t total = 0;
    ssize_t size;
    while ((size = read(descriptor, piece, sizeof piece)) > 0 && (total += size) <= limit) {
        fwrite(piece, 1, size, stream);
    }
    bool is_whole = size == 0 && !ferror(stream);
    if (fclose(stream) == 0 && is_whole) return true;
    free(text->bytes);
    text->bytes = NULL;
    return false;
}

/* FNV-1a, which goes on from an earlier hash. */
static uint64_t hash(uint64_t value, const char *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) value = (value ^ (unsigned char)bytes[i]) * UINT64_C(0x100000001b3);
    return value;
}

static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* Give the path of the first, second or third choice, or return false if the environment names none. */
static bool name_folder(int choice, char path[PATH_MAX]) {
    const char *temporary = variable("TMPDIR") ? variable("TMPDIR") : "/tmp";
    int length = -1;
    if (choice == 0 && variable(CACHE_VARIABLE)) {
        length = snprintf(path, PATH_MAX, "%s", variable(CACHE_VARIABLE));
    } else if (choice == 1 && variable("XDG_CACHE_HOME")) {
        length = snprintf(path, PATH_MAX, "%s/cloud-detect", variable("XDG_CACHE_HOME"));
    } else if (choice == 1 && variable("HOME")) {
        length = snprintf(path, PATH_MAX, "%s/.cache/cloud-detect", variable("HOME"));
    } else if (choice == 2) {
        length = snprintf(path, PATH_MAX, "%s/cloud-detect-%u", temporary, (unsigned)geteuid());
    }
    return 0 < length && length < PATH_MAX && (choice == 0 || path[0] == '/');
}

/* Return a descriptor of the folder, which is made if need be, or -1 if it cannot be used. */
static int open_folder(int choice) {
    char path[PATH_MAX];
    if (!name_folder(choice, path)) return -1;
    if (access(path, F_OK) != 0) {
        for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
            *slash = '\0';
            mkdir(path, 0777);
            *slash = '/';
        }
        mkdir(path, 0700);
    }
    struct stat status;
    if (stat(path, &status) != 0 || (choice != 0 && status.st_uid != geteuid())) return -1;
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* A file that someone else could have written is not believed, and nor is a damaged one. */
static bool recall(int folder, const char *name, Text question, Text *answer) {
    int descriptor = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) return false;
    struct stat status;
    bool is_trusted = fstat(descriptor, &status) == 0 && status.st_uid == geteuid() && !(status.st_mode & 0022);
    Text file;
    bool is_read = is_trusted && read_rest(descriptor, MAX_FILE_SIZE, &file);
    close(descriptor);
    if (!is_read) return false;

    uint64_t checksum;
    size_t start = sizeof checksum + question.size;
    if (file.size > start && memcmp(file.bytes + sizeof checksum, question.bytes, question.size) == 0) {
        checksum = hash(EMPTY_HASH, file.bytes + start, file.size - start);
        if (memcmp(file.bytes, &checksum, sizeof checksum) == 0) {
            *answer = (Text){memmove(file.bytes, file.bytes + start, file.size - start + 1), file.size - start};
            return true;
        }
    }
    free(file.bytes);
    return false;
}

/* The file is written in place. Runs that do so at once write the same bytes, and a part fails the checksum. */
static void remember(int folder, const char *name, Text question, Text answer) {
    unlinkat(folder, name, 0);
    int descriptor = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0) return;
    uint64_t checksum = hash(EMPTY_HASH, answer.bytes, answer.size);
    write_at(descriptor, &checksum, sizeof checksum, 0);
    write_at(descriptor, question.bytes, question.size, sizeof checksum);
    write_at(descriptor, answer.bytes, answer.size, sizeof checksum + question.size);
    close(descriptor);
}

bool find_answer(Text question, Text *answer) {
    char name[64];
    snprintf(name, sizeof name, "settings-%016" PRIx64 ".answer", hash(EMPTY_HASH, question.bytes, question.size));
    for (int choice = 0; choice < N_FOLDERS; choice++) {
        int folder = open_folder(choice);
        if (folder < 0) continue;
        bool is_found = recall(folder, name, question, answer);
        bool is_writable = faccessat(folder, ".", W_OK, AT_EACCESS) == 0;
        if (!is_found && is_writable) {
            is_found = ask_python(question, answer);
            if (is_found) remember(folder, name, question, *answer);
        }
        close(folder);
        if (is_found || is_writable) return is_found;
    }
    return ask_python(question, answer);
}
