/* Cloud_Detect, the drop-in for release 2.3, and the plain form of cloud-detect run, with no Python to start. */
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "program.h"
#include "sparse.h"

/* Otherwise one of our own files would take the place of a closed stream. */
static bool has_standard_streams(void) {
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0) return give_up(NULL, "a standard stream is closed");
    }
    return true;
}

static bool run(Input *input, Remarks *remarks, Findings *findings) {
    cd_settings *settings;
    cd_screener *screener = cd_static_screener(&settings);
    if (!has_standard_streams() || !find_folder()) return false;
    if (!open_input(input) || !load_settings(input, settings, remarks)) return false;
    if (cd_complete(screener) != CD_OK) return give_up(NULL, "the settings cannot be used");
    start_progress();
    int output = open_output();
    return output >= 0 && screen_file(input, screener, output, findings) && !has_changed(input) && keep_output(output);
}

int main(int n_arguments, char **arguments) {
    static Input input;
    static Remarks remarks;
    static Findings findings;
    static char buffer[BUFSIZ];
    double start = now();
    setvbuf(stderr, buffer, _IOLBF, sizeof buffer);
    /* As in Python, a write then fails, and does not end the process. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (n_arguments < 1) return 2;
    bool is_done = read_request(arguments) && run(&input, &remarks, &findings);
    end_progress(is_done);
    if (!is_done) {
        discard_output();
        if (!has_changed(&input)) hand_over_to_python(n_arguments - 1, arguments + 1);
        report_change();
        return 1;
    }
    report(&input, &remarks, &findings);
    return request.is_drop_in ? print_closing_line(input.n_observations, now() - start) : 0;
}
