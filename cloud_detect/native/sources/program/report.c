/* Say what the Python command says after a run, in its order. native/messages.py describes the templates. */
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "program.h"

typedef struct {
    uint32_t bit;
    Wordings wordings;
} Warning;

#include "program_messages.h"

enum { INPUT_MARK = 1, FOLDER_MARK = 2 };
static char folder[PATH_MAX];

bool find_folder(void) {
    return getcwd(folder, sizeof folder) || give_up(NULL, "cannot find the current folder: %s", strerror(errno));
}

/* Give the first character of UTF-8 text, and return its number of bytes, or 0 if they are not UTF-8. */
static int decode(const unsigned char *text, unsigned *code) {
    static const unsigned smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    *code = text[0];
    if (text[0] < 0x80) return 1;
    if (text[0] < 0xc0 || text[0] >= 0xf8) return 0;
    int length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    *code &= 0x7f >> length;
    for (int i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80) return 0;
        *code = *code << 6 | (text[i] & 0x3f);
    }
    bool is_surrogate = 0xd800 <= *code && *code <= 0xdfff;
    return smallest[length] <= *code && *code <= 0x10ffff && !is_surrogate ? length : 0;
}

/* Return whether a character ends a line or turns the direction of the text. */
static bool moves_text(unsigned code) {
    return (0x2028 <= code && code <= 0x202e) || (0x2066 <= code && code <= 0x2069);
}

/* Escape control characters as `printable` in core/messages.py does, and other bytes than UTF-8 as Python does. */
void print_name(FILE *stream, const char *name) {
    for (const unsigned char *text = (const unsigned char *)name; *text;) {
        unsigned code;
        int length = decode(text, &code);
        if (length == 0) fprintf(stream, "\\udc%02x", *text);
        else if (code == '\t') fputs("\\t", stream);
        else if (code == '\n') fputs("\\n", stream);
        else if (code == '\r') fputs("\\r", stream);
        else if (code < ' ' || (0x7f <= code && code <= 0x9f)) fprintf(stream, "\\x%02x", code);
        else if (moves_text(code)) fprintf(stream, "\\u%x", code);
        else fwrite(text, 1, length, stream);
        text += length ? length : 1;
    }
}

static void say_in_thousands(int64_t number) {
    if (number >= 1000) say_in_thousands(number / 1000);
    fprintf(stderr, number >= 1000 ? ",%03d" : "%d", (int)(number % 1000));
}

static void say_character(char character) {
    if (character == INPUT_MARK) print_name(stderr, request.input);
    else if (character == FOLDER_MARK) print_name(stderr, folder);
    else fputc(character, stderr);
}

static void say_with_names(const char *text) {
    for (const char *place = text; *place; place++) say_character(*place);
}

static int64_t value_of(const char *field, int64_t total, Tally tally) {
    if (strncmp(field, "{total:", 7) == 0) return total;
    if (strncmp(field, "{count:", 7) == 0) return tally.count;
    return strncmp(field, "{first:", 7) == 0 ? tally.first : tally.line;
}

/* Say the wording that suits the number of things counted, with fields such as {total:,} and {line:} filled in. */
static void say(Wordings wordings, int64_t counted, int64_t total, Tally tally) {
    for (const char *place = counted == 1 ? wordings.for_one : wordings.for_others; *place; place++) {
        if (*place != '{') {
            say_character(*place);
            continue;
        }
        int64_t value = value_of(place, total, tally);
        place = strchr(place, '}');
        if (place[-1] == ',') say_in_thousands(value);
        else fprintf(stderr, "%" PRId64, value);
    }
}

static Tally tally_of(const Findings *findings, uint32_t bit) {
    return findings->by_bit[__builtin_ctz(bit)];
}

static void report_empty_bands(int64_t total, const Findings *findings) {
    bool is_first = true;
    for (size_t i = 0; i < LENGTH(EMPTY_BANDS); i++) {
        Tally tally = tally_of(findings, EMPTY_BANDS[i].bit);
        if (!tally.count) continue;
        say_with_names(is_first ? EMPTY_BANDS_OPENING : ", ");
        say(EMPTY_BANDS[i].wordings, total, total, tally);
        is_first = false;
    }
    if (!is_first) fputc('\n', stderr);
}

static void report_data(int64_t total, const Findings *findings) {
    choose_warnings_arguments arguments = {
        .n_radiances = tally_of(findings, CD_WARNING_RADIANCES_AS_TEMPERATURES).count,
        .n_departures = tally_of(findings, CD_WARNING_DEPARTURES_AS_TEMPERATURES).count,
    };
    for (int place = 0; place < N_WARNING_BITS; place++) {
        if (findings->by_bit[place].count) arguments.seen |= INT64_C(1) << place;
    }
    int64_t chosen = choose_kernels(SINGLE)->choose_warnings(&arguments);
    for (const Warning *warning = DATA_WARNINGS; warning < DATA_WARNINGS + LENGTH(DATA_WARNINGS); warning++) {
        if (chosen & warning->bit) say(warning->wordings, total, total, tally_of(findings, warning->bit));
    }
}

void report(const Input *input, const Remarks *remarks, const Findings *findings) {
    int64_t total = input->n_observations;
    Tally observations = findings->surplus_observations;
    Tally numbers = findings->surplus_numbers;
    const char *after_note = strchr(remarks->of_settings, '\n') + 1;
    say_with_names(request.is_quiet ? after_note : remarks->of_settings);
    if (observations.count) say(SURPLUS_OBSERVATIONS_WARNING, total, total, observations);
    if (numbers.count) say(SURPLUS_NUMBERS_WARNING, numbers.count, total, numbers);
    say_with_names(remarks->of_channels);
    report_empty_bands(total, findings);
    say(remarks->of_imager, total, total, (Tally){0});
    report_data(total, findings);
    if (total >= TOO_MANY_TO_NUMBER) say_with_names(OVERFLOW_WARNING);
}

void report_change(void) {
    fputs("cloud-detect: error: ", stderr);
    print_name(stderr, request.input);
    fputs(": it was changed while it was being read; write a new input under another name, and rename it\n", stderr);
}

/* As in Fortran, a number that is too wide for its field is asterisks. */
static void fit(char *field, size_t width) {
    if (strlen(field) <= width) return;
    memset(field, '*', width);
    field[width] = '\0';
}

/* Return the exit status. */
int print_closing_line(int32_t n_observations, double seconds) {
    char count[32];
    char time[32];
    snprintf(count, sizeof count, "%6d", n_observations);
    snprintf(time, sizeof time, "%8.2f", seconds);
    fit(count, 6);
    fit(time, 8);
    if (printf("Processed %s observations in %s seconds\n", count, time) > 0 && fflush(stdout) == 0) return 0;
    if (errno == EPIPE) {
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    }
    fprintf(stderr, "cloud-detect: error: standard output: cannot write: %s\n", strerror(errno));
    return 1;
}
