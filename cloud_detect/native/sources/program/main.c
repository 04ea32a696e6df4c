/* Cloud_Detect: the drop-in for release 2.3, with no Python to start. */
#include <fcntl.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "program.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Otherwise one of our own files would take the place of a closed stream. */
static bool has_standard_streams(void) {
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0) return false;
    }
    return true;
}

static bool run(Input *input, Remarks *remarks, Findings *findings) {
    static cd_settings settings;
    cd_screener *screener;
    if (!has_standard_streams() || !can_name_folder()) return false;
    if (!open_input(input) || !load_settings(input, &settings, remarks)) return false;
    if (cd_create(&settings, &screener) != CD_OK) return false;
    int output = open_output();
    bool is_done = output >= 0 && screen_file(input, screener, output, findings) && keep_output(output);
    cd_destroy(screener);
    close(input->descriptor);
    return is_done;
}

int main(int n_arguments, char **arguments) {
    static Input input;
    static Remarks remarks;
    static Findings findings;
    double start = now();
    /* As in Python, a write then fails, and does not end the process. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (n_arguments > 1 || !run(&input, &remarks, &findings)) {
        discard_output();
        hand_over_to_python(arguments);
    }
    report(&input, &remarks, &findings);
    return print_closing_line(input.n_observations, now() - start);
}
