/* Take the chunks of the input through the steps of worker.h, on a few threads. */
#include <inttypes.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "worker.h"

/* Fewer chunks than this are not worth a thread. */
enum { CHUNKS_PER_THREAD = 4 };

typedef struct {
    const Input *input;
    cd_screener *screener;
    int output;
    OutputLayout layout;
    Reading reading;
    atomic_llong next_chunk;
    atomic_bool has_failed;
    pthread_mutex_t mutex;  /* guards what follows */
    pthread_cond_t has_changed;
    int64_t turn;  /* the chunk whose words are assigned next */
    bool is_over;
} Run;

typedef struct {
    Run *run;
    pthread_t thread;
    Chunk chunk;
    Rows rows;
    Arena arena;
    Tally by_bit[N_WARNING_BITS];
} Worker;

/* Return false if no more is to be read. */
static bool wait_for_turn(Run *run, int64_t number) {
    pthread_mutex_lock(&run->mutex);
    while (run->turn != number && !run->is_over) pthread_cond_wait(&run->has_changed, &run->mutex);
    bool goes_on = !run->is_over;
    pthread_mutex_unlock(&run->mutex);
    return goes_on;
}

static void pass_turn(Run *run, bool is_over) {
    pthread_mutex_lock(&run->mutex);
    run->turn++;
    run->is_over |= is_over;
    pthread_cond_broadcast(&run->has_changed);
    pthread_mutex_unlock(&run->mutex);
}

static bool flag(Worker *worker) {
    Run *run = worker->run;
    return worker->rows.count == 0 || flag_rows(run->input, &run->reading, worker->rows, run->screener, &run->layout,
                                                run->output, &worker->arena, worker->by_bit);
}

static bool work_through_chunks(Worker *worker) {
    Run *run = worker->run;
    for (int64_t number = run->next_chunk++; number < count_chunks(run->input); number = run->next_chunk++) {
        if (!scan_chunk(run->input, number, run->reading.width, &worker->chunk)) return false;
        if (!wait_for_turn(run, number)) break;
        enter_chunk(&run->reading, &worker->chunk);
        int64_t outcome;
        while ((outcome = read_rows(run->input, &run->reading, &worker->chunk, &worker->rows)) == TABLE_FULL) {
            if (!flag(worker)) return false;
        }
        if (outcome > ALL_READ) {
            return give_up(request.input, "observation %" PRId64 " has a bad value", run->reading.n_read + 1);
        }
        show_progress(run->reading.n_read, run->input->n_observations);
        pass_turn(run, outcome == ALL_READ);
        if (!flag(worker)) return false;
    }
    return true;
}

static void *work(void *argument) {
    Worker *worker = argument;
    Run *run = worker->run;
    Arena memory = {0};
    bool has_memory;
    do {
        has_memory = arena_restart(&memory);
        lay_out_chunk(&worker->chunk, &memory);
        worker->rows.table = take(&memory, max_rows(&run->reading) * run->reading.width * sizeof(float));
    } while (has_memory && arena_is_short(&memory));
    if (!has_memory || !work_through_chunks(worker)) {
        run->has_failed = true;
        pass_turn(run, true);
    }
    free(memory.memory);
    free(worker->arena.memory);
    return NULL;
}

static int64_t at_most(int64_t value, int64_t limit) {
    return 0 < limit && limit < value ? limit : value;
}

/* The limits of runtime/cores.py, but of the control groups only a container's own. */
static int64_t count_threads(const Input *input) {
    int64_t count = at_most(USEFUL_THREADS, 1 + count_chunks(input) / CHUNKS_PER_THREAD);
    if (count == 1) return 1;
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0) count = at_most(count, CPU_COUNT(&cores));
    const char *allocated = getenv("SLURM_CPUS_PER_TASK");
    if (!allocated) allocated = getenv("SLURM_CPUS_ON_NODE");
    if (allocated) count = at_most(count, strtol(allocated, NULL, 10));
    FILE *file = fopen("/sys/fs/cgroup/cpu.max", "re");
    long quota;
    long period;
    bool has_quota = file && fscanf(file, "%ld %ld", &quota, &period) == 2 && period > 0;
    if (has_quota) count = at_most(count, (quota - 1) / period + 1);
    if (file) fclose(file);
    return count;
}

bool screen_file(const Input *input, cd_screener *screener, int output, Findings *findings) {
    static Run run = {.mutex = PTHREAD_MUTEX_INITIALIZER, .has_changed = PTHREAD_COND_INITIALIZER};
    static Worker workers[USEFUL_THREADS];
    run.input = input;
    run.screener = screener;
    run.output = output;
    bool has_memory = start_reading(input, &run.reading) && start_writing(input, output, &run.layout);
    if (!has_memory) return give_up(NULL, "out of memory");

    int64_t n_wanted = count_threads(input);
    for (int64_t i = 0; i < n_wanted; i++) workers[i].run = &run;
    int64_t n_workers = 1;  /* This thread is the first, and does without any that cannot be started. */
    while (n_workers < n_wanted && pthread_create(&workers[n_workers].thread, NULL, work, &workers[n_workers]) == 0) {
        n_workers++;
    }
    work(&workers[0]);
    for (int64_t i = 0; i < n_workers; i++) {
        if (i > 0) pthread_join(workers[i].thread, NULL);
        for (int bit = 0; bit < N_WARNING_BITS; bit++) add_to_tally(&findings->by_bit[bit], workers[i].by_bit[bit]);
    }

    const Reading *reading = &run.reading;
    findings->surplus_numbers = reading->surplus_numbers;
    findings->surplus_observations = reading->surplus_observations;
    if (run.has_failed) return give_up(NULL, "out of memory");  /* Any other cause has been given. */
    if (reading->n_read < input->n_observations) {
        return give_up(request.input, "it is cut off, and ends after %" PRId64 " of %d observations", reading->n_read,
                       input->n_observations);
    }
    bool fits_exactly = !reading->has_more_words && !reading->surplus_numbers.count;
    return fits_exactly || input->is_surely_counted || give_up(request.input, "its records do not fit its header");
}
