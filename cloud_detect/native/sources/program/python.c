/* The two uses of the Python that built this executable: to answer a question, and to take over the whole run. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "program.h"

#define PYTHON_VARIABLE "CLOUD_DETECT_PYTHON"
#define ASK_ABOUT_SETTINGS "from cloud_detect.native.python_fallback import main; main()"
#define ADVICE PYTHON_VARIABLE " names another Python that has cloud-detect"
enum { MAX_ANSWER_SIZE = 1 << 24 };

/* Its arguments are a function of cloud_detect.cli, the opening of an error, and then those of the command.
 * It cannot be in the package, whose loss it reports. Only an error that arose in an import loses its traceback. */
static char launcher[] =
    "import sys\n"
    "entry, opening = sys.argv[1:3]\n"
    "del sys.argv[1:3]\n"
    "try:\n"
    "    import cloud_detect.cli\n"
    "    getattr(cloud_detect.cli, entry)()\n"
    "except Exception as error:\n"
    "    import traceback\n"
    "    callers = [frame.name for frame in traceback.extract_tb(error.__traceback__)[1:]]\n"
    "    if callers and '<module>' not in callers and not isinstance(error, (ImportError, SyntaxError)):\n"
    "        raise\n"
    "    reason = str(error).strip().rpartition('\\n')[2] or type(error).__name__\n"
    "    sys.exit(f'{opening} cannot import what it needs: {reason}; " ADVICE "')\n";

static const char *cause_file;
static char cause[256];

/* Note why the run needs the Python, and return false. The first cause is kept, from whichever thread. */
bool give_up(const char *file, const char *format, ...) {
    static atomic_flag has_cause = ATOMIC_FLAG_INIT;
    if (atomic_flag_test_and_set(&has_cause)) return false;
    cause_file = file ? strdup(file) : NULL;
    va_list values;
    va_start(values, format);
    vsnprintf(cause, sizeof cause, format, values);
    va_end(values);
    return false;
}

static char *python(void) {
    char *chosen = getenv(PYTHON_VARIABLE);
    return chosen && *chosen ? chosen : PYTHON;
}

/* Return the child's number, or -1. */
static pid_t start_child(char **arguments, int questions, int answers) {
    signal(SIGCHLD, SIG_DFL);  /* If it is ignored, the child's status is lost. */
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
    /* The option -P keeps the current folder's files from being imported. */
    pid_t child = start_child((char *[]){python(), "-P", "-c", ASK_ABOUT_SETTINGS, NULL}, questions[0], answers[1]);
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

/* Return whether the interpreter ends before it comes to its program, and so before the launcher could say why. */
static bool fails_at_start(void) {
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    pid_t child = start_child((char *[]){python(), "-P", "-S", "-c", "", NULL}, nothing, nothing);
    close(nothing);
    int status;
    return child >= 0 && waitpid(child, &status, 0) == child && status != 0;
}

static _Noreturn void exit_without_memory(void) {
    fputs("cloud-detect: error: out of memory\n", stderr);
    exit(1);
}

/* Return the words of an error up to what is wrong with the Python. */
static char *word_opening(void) {
    Text opening;
    FILE *stream = open_memstream(&opening.bytes, &opening.size);
    if (!stream) exit_without_memory();
    fputs("cloud-detect: error: ", stream);
    if (cause_file) {
        print_name(stream, cause_file);
        fputs(": ", stream);
    }
    fprintf(stream, "%s%sthis needs the Python command, but ", cause, cause[0] ? "; " : "");
    print_name(stream, python());
    if (fclose(stream) != 0) exit_without_memory();
    return opening.bytes;
}

void hand_over_to_python(int n_given, char **given) {
    char *entry = request.is_drop_in ? "cloud_detect_2_3" : "main";
    char *opening = word_opening();
    char *first[] = {python(), "-P", "-c", launcher, entry, opening};
    char **arguments = calloc(LENGTH(first) + n_given + 1, sizeof *arguments);
    if (!arguments) exit_without_memory();
    memcpy(arguments, first, sizeof first);
    memcpy(arguments + LENGTH(first), given, n_given * sizeof *given);

    const char *reason;
    if (n_given > 2 && strcmp(given[2], launcher) == 0) {
        reason = "it is this executable";
    } else if (cause[0] && fails_at_start()) {
        reason = "it is broken, or is no Python from 3.11 on";
    } else {
        execvp(arguments[0], arguments);
        reason = strerror(errno);
    }
    fprintf(stderr, "%s cannot be started: %s; " ADVICE "\n", opening, reason);
    _exit(1);
}
