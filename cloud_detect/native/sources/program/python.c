/* The two uses of the Python that built this executable: to answer a question, and to take over the whole run. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "program.h"

#define PYTHON_VARIABLE "CLOUD_DETECT_PYTHON"
#define ASK_ABOUT_SETTINGS "from cloud_detect.native.python_fallback import main; main()"
#define DROP_IN "from cloud_detect.cli import cloud_detect_2_3; cloud_detect_2_3()"
enum { MAX_ANSWER_SIZE = 1 << 24, MAX_ARGUMENTS = 64 };

static char *python(void) {
    char *chosen = getenv(PYTHON_VARIABLE);
    return chosen && *chosen ? chosen : PYTHON;
}

/* Return the child's number, or -1. The option -P keeps the current folder's files from being imported. */
static pid_t start_child(int questions, int answers) {
    char *arguments[] = {python(), "-P", "-c", ASK_ABOUT_SETTINGS, NULL};
    posix_spawn_file_actions_t actions;
    if (posix_spawn_file_actions_init(&actions) != 0) return -1;
    pid_t child;
    bool has_failed = posix_spawn_file_actions_adddup2(&actions, questions, STDIN_FILENO) ||
                      posix_spawn_file_actions_adddup2(&actions, answers, STDOUT_FILENO) ||
                      posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0) ||
                      posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return has_failed ? -1 : child;
}

/* The child reads all of the question before it writes, so neither waits for the other with a full pipe. */
bool ask_python(Text question, Text *answer) {
    int questions[2];
    int answers[2];
    if (pipe2(questions, O_CLOEXEC) != 0 || pipe2(answers, O_CLOEXEC) != 0) return false;
    signal(SIGCHLD, SIG_DFL);  /* If it is ignored, the child's status is lost. */
    pid_t child = start_child(questions[0], answers[1]);
    close(questions[0]);
    close(answers[1]);
    if (child < 0) return false;
    size_t n_sent = 0;
    ssize_t size = 1;
    while (size > 0 && n_sent < question.size) {
        size = write(questions[1], question.bytes + n_sent, question.size - n_sent);
        if (size > 0) n_sent += size;
    }
    close(questions[1]);
    bool is_read = read_rest(answers[0], MAX_ANSWER_SIZE, answer);
    close(answers[0]);
    int status;
    return waitpid(child, &status, 0) == child && status == 0 && is_read && n_sent == question.size;
}

void hand_over_to_python(char **given) {
    char *arguments[MAX_ARGUMENTS] = {python(), "-P", "-c", DROP_IN};
    size_t count = 4;
    /* The command takes one argument at most, so a few are enough for it to refuse. */
    for (size_t i = 1; given[0] && given[i] && count < MAX_ARGUMENTS - 1; i++) arguments[count++] = given[i];
    execvp(arguments[0], arguments);
    fprintf(stderr,
            "cloud-detect: error: this run needs the Python command, for a new namelist, an unusual input or a fault, "
            "but %s cannot be started: %s; " PYTHON_VARIABLE " names another Python that has cloud-detect\n",
            arguments[0], strerror(errno));
    _exit(1);
}
