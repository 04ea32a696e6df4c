/* Write the output so that it appears whole or not at all, as formats/streams/sink.py does. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "program.h"

static const char *target;
static char temporary[PATH_MAX + 64];

bool is_output(const struct stat *file) {
    struct stat output;
    return stat(request.output, &output) == 0 && output.st_dev == file->st_dev && output.st_ino == file->st_ino;
}

void discard_output(void) {
    if (temporary[0]) unlink(temporary);
}

/* End by the signal itself, so that a calling script sees it. */
static void end_by_signal(int number) {
    discard_output();
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    signal(number, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    _exit(128 + number);  /* The first process of a container is not ended by its own signal. */
}

static void handle_signals(void) {
    const int numbers[] = {ENDING_SIGNALS};
    for (size_t i = 0; i < LENGTH(numbers); i++) {
        struct sigaction earlier;
        sigaction(numbers[i], NULL, &earlier);
        if (earlier.sa_handler != SIG_IGN) signal(numbers[i], end_by_signal);  /* It is ignored under nohup. */
    }
}

/* Return the length of a path up to and including its last slash. */
static int folder_length(const char *path) {
    return basename(path) - path;
}

/* Follow one link to a file. A chain of links, such as /dev/stdout, may stand for an open stream, as /dev/fd/1 does. */
static bool find_target(void) {
    char leads_to[PATH_MAX] = "";
    if (readlink(request.output, leads_to, sizeof leads_to - 1) < 0) return errno == EINVAL;
    const char *name = basename(request.output);
    if (name[strspn(name, "0123456789")] == '\0') return false;
    static char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%.*s%s", leads_to[0] == '/' ? 0 : folder_length(request.output), request.output,
             leads_to);
    target = path;
    struct stat next;
    return lstat(target, &next) == 0 && S_ISREG(next.st_mode);
}

/* Keep what a plain write would keep, as far as this user and this file system allow. */
static void inherit_permissions(int descriptor, const struct stat *existing) {
    bool has_failed = fchown(descriptor, (uid_t)-1, existing->st_gid);
    has_failed |= fchown(descriptor, existing->st_uid, (gid_t)-1);
    has_failed |= fchmod(descriptor, existing->st_mode & 07777);
    (void)has_failed;
}

bool cannot_write(void) {
    return give_up(request.output, "cannot write: %s", strerror(errno));
}

static bool can_replace(struct stat *existing) {
    bool is_file = find_target() && stat(target, existing) == 0 && S_ISREG(existing->st_mode);
    if (!is_file) return give_up(request.output, "it is neither a plain file nor a direct link to one");
    return access(target, W_OK) == 0 || cannot_write();
}

/* Return the descriptor of a temporary file or of /dev/null, or -1. */
int open_output(void) {
    target = request.output;
    if (strcmp(target, "/dev/null") == 0) return open(target, O_WRONLY | O_CLOEXEC);
    struct stat existing;
    bool exists = lstat(target, &existing) == 0;
    bool can_write = exists ? can_replace(&existing) : errno == ENOENT || cannot_write();
    if (!can_write) return -1;

    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    snprintf(temporary, sizeof temporary, "%.*s.cloud-detect-%x%08lx.tmp", folder_length(target), target,
             (unsigned)getpid(), (unsigned long)time.tv_nsec);
    handle_signals();
    int descriptor = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        cannot_write();
        temporary[0] = '\0';
    } else if (exists) {
        inherit_permissions(descriptor, &existing);
    }
    return descriptor;
}

/* Writing is quicker into room that is set aside, if the file system can do that. But ext4 then no longer sends the
 * data to the disk before a rename, so a power cut could lose an earlier output together with the new one. */
void reserve_room(int descriptor, off_t size) {
    if (access(target, F_OK) != 0) fallocate(descriptor, FALLOC_FL_KEEP_SIZE, 0, size);
}

bool write_at(int descriptor, const void *bytes, size_t size, off_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t written = pwrite(descriptor, (const char *)bytes + done, size - done, offset + done);
        if (written <= 0) return false;
        done += written;
    }
    return true;
}

bool keep_output(int descriptor) {
    if (close(descriptor) != 0) return cannot_write();
    return !temporary[0] || rename(temporary, target) == 0 || cannot_write();
}
