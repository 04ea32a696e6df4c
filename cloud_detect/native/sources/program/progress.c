/* The bar that cli/support/console.py shows on a terminal. One thread at a time may call these. */
#include <time.h>
#include <unistd.h>

#include "program.h"

#define FULL "####################################"
#define EMPTY "------------------------------------"
#define CLEAR_REST "\033[K"
enum { WIDTH = sizeof FULL - 1 };
/* Seconds. A bar that is gone sooner only flickers. */
static const double DELAY = 0.5;
static const double INTERVAL = 0.1;

static bool is_showing;
static double start;
static double next_drawing;

double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void draw(double share) {
    int n_full = share * WIDTH;
    fprintf(stderr, "\rScreening  [%.*s%.*s]  %3d%%", n_full, FULL, WIDTH - n_full, EMPTY, (int)(100 * share));
}

void start_progress(void) {
    start = now();
    next_drawing = start + DELAY;
}

void show_progress(int64_t done, int64_t total) {
    if (request.is_quiet || done == 0 || done == total) return;
    double time = now();
    if (time < next_drawing) return;
    next_drawing = time + INTERVAL;
    if (!isatty(STDERR_FILENO)) return;
    is_showing = true;
    draw((double)done / total);
    int64_t left = (time - start) * (total - done) / done;
    fprintf(stderr, "  %02d:%02d:%02d", (int)(left / 3600), (int)(left / 60 % 60), (int)(left % 60));
    fflush(stderr);
}

/* The bar of a failed run is wiped, since the Python starts again with its own. */
void end_progress(bool is_done) {
    if (!is_showing) return;
    if (is_done) draw(1);
    fputs(is_done ? CLEAR_REST "\n" : "\r" CLEAR_REST, stderr);
    fflush(stderr);
}
