/* What the files of the executable share.
 *
 * It screens the usual file, and says what the Python command would. Anything else, and every fault, it leaves to that
 * command, which starts again from the beginning. So a function that fails only returns false, and tells `give_up` why,
 * in case there is no Python to say it better. */
#pragma once
#include <stdio.h>
#include <sys/stat.h>

#include "cloud_detect.h"
#include "constants.h"
#include "program_kernels.h"

/* What the command line asks for. */
typedef struct {
    bool is_drop_in;  /* Cloud_Detect, and not cloud-detect */
    bool is_quiet;
    const char *input;
    const char *output;
} Request;

typedef struct {
    int descriptor;
    bool is_open;
    struct stat status;
    int32_t sensor;
    int32_t n_channels;
    int32_t n_observations;
    int32_t n_imager_channels;
    int32_t n_clusters;
    int32_t channels[MAX_CHANNELS];
    int32_t imager_channels[MAX_IMAGER_CHANNELS];
    off_t data_offset;
    int64_t data_line;
    bool is_surely_counted;  /* If not, only records that fit exactly show that the header has a count. */
} Input;

/* The templates of a message that counts something. */
typedef struct {
    const char *for_one;
    const char *for_others;
} Wordings;

/* The templates of what is said of the settings, and of how the header fits them. */
typedef struct {
    const char *of_settings;  /* a line that is a note, and then any warnings */
    const char *of_channels;
    Wordings of_imager;
} Remarks;

/* How often something was met, and first where. */
typedef struct {
    int64_t count;
    int64_t first;  /* the observation's number */
    int64_t line;
} Tally;

enum { N_WARNING_BITS = 32 };
typedef struct {
    Tally by_bit[N_WARNING_BITS];
    Tally surplus_numbers;
    Tally surplus_observations;
} Findings;

typedef struct {
    char *bytes;  /* with a NUL after them */
    size_t size;
} Text;

/* request.c */
extern Request request;
bool read_request(char **arguments);

/* header.c */
bool open_input(Input *input);
bool has_changed(const Input *input);
int64_t count_lines(const char *start, const char *stop);

/* settings.c */
bool load_settings(const Input *input, cd_settings *settings, Remarks *remarks);

/* answers.c */
bool find_answer(Text question, Text *answer);
bool read_rest(int descriptor, size_t limit, Text *text);

/* python.c */
__attribute__((format(printf, 2, 3))) bool give_up(const char *file, const char *format, ...);
bool ask_python(Text question, Text *answer);
_Noreturn void hand_over_to_python(int n_given, char **given);

/* output.c */
bool is_output(const struct stat *file);
int open_output(void);
bool cannot_write(void);
void reserve_room(int descriptor, off_t size);
bool write_at(int descriptor, const void *bytes, size_t size, off_t offset);
bool keep_output(int descriptor);
void discard_output(void);

/* threads.c */
bool screen_file(const Input *input, cd_screener *screener, int output, Findings *findings);

/* progress.c */
double now(void);
void start_progress(void);
void show_progress(int64_t done, int64_t total);
void end_progress(bool is_done);

/* report.c */
bool find_folder(void);
void print_name(FILE *stream, const char *name);
void report(const Input *input, const Remarks *remarks, const Findings *findings);
void report_change(void);
int print_closing_line(int32_t n_observations, double seconds);
