/* Read a header of plain whole numbers. formats/text/header.py reads all the others, and has the rules. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "program.h"

#define SPACES " \t"
#define LINE_ENDS "\r\n"
#define SEPARATORS SPACES LINE_ENDS ","
#define DIGITS "0123456789"

enum {
    WINDOW = 1 << 18,   /* Bytes in which the header must end. */
    SNIFFED = 4096,     /* Bytes by which the Python tells text from other formats. */
    MAX_DIGITS = 9,
    CADS_POSITION = 5,  /* The numbers on the first line of an observation in release 3.2. */
};

int64_t count_lines(const char *start, const char *stop) {
    int64_t count = 0;
    for (const char *place = start; place < stop; place++) {
        bool ends_pair = place > start && place[-1] == '\r';
        count += *place == '\r' || (*place == '\n' && !ends_pair);
    }
    return count;
}

static const char *skip(const char *text, const char *characters) {
    return text + strspn(text, characters);
}

/* Return the number of words before the end of the line or a remark. */
static int count_words(const char *text) {
    int count = 0;
    for (text = skip(text, SPACES ","); *text && !strchr(LINE_ENDS "!", *text); text = skip(text, SPACES ",")) {
        text += strcspn(text, SEPARATORS);
        count++;
    }
    return count;
}

/* Read a record, and go on to the first word of the next. */
static bool read_record(const char **cursor, int32_t size, int32_t *values) {
    const char *text = *cursor;
    for (int32_t i = 0; i < size; i++) {
        text = skip(text, SPACES LINE_ENDS);
        if (i > 0 && *text == ',') text = skip(text + 1, SPACES LINE_ENDS);
        if (*text == '+') text++;
        size_t length = strspn(text, DIGITS);
        if (length == 0 || length > MAX_DIGITS || length != strcspn(text, SEPARATORS)) return false;
        values[i] = atoi(text);
        text += length;
    }
    if (count_words(text) > 0) return false;
    text += strcspn(text, LINE_ENDS);
    *cursor = skip(text, SPACES LINE_ENDS);
    return true;
}

static bool read_count(const char **cursor, int32_t minimum, int32_t maximum, int32_t *count) {
    return read_record(cursor, 1, count) && minimum <= *count && *count <= maximum;
}

static bool has_point(const char *word) {
    return memchr(word, '.', strcspn(word, SEPARATORS)) != NULL;
}

static bool are_distinct(const int32_t *values, int32_t count) {
    for (int32_t i = 0; i < count; i++) {
        for (int32_t earlier = 0; earlier < i; earlier++) {
            if (values[earlier] == values[i]) return false;
        }
    }
    return true;
}

static bool parse(const char *start, const char *stop, Input *input) {
    const char *cursor = start;
    if (!read_record(&cursor, 1, &input->sensor)) return false;
    if (!read_count(&cursor, 1, MAX_CHANNELS, &input->n_channels)) return false;
    if (!read_record(&cursor, input->n_channels, input->channels)) return false;
    if (!read_count(&cursor, 0, INT32_MAX, &input->n_observations)) return false;

    bool has_usual_lines = true;
    if (count_words(cursor) == 1 && !has_point(cursor)) {
        if (!read_count(&cursor, 1, MAX_IMAGER_CHANNELS, &input->n_imager_channels)) return false;
        has_usual_lines = input->n_imager_channels > 1 && count_words(cursor) == input->n_imager_channels;
        if (!read_record(&cursor, input->n_imager_channels, input->imager_channels)) return false;
        if (!are_distinct(input->imager_channels, input->n_imager_channels)) return false;
        if (!read_count(&cursor, 0, MAX_CLUSTERS, &input->n_clusters)) return false;
    }
    if (input->n_observations == 0) input->n_imager_channels = 0;  /* Nothing is then said of them. */
    bool is_whole_file = stop - start == input->status.st_size;
    bool has_whole_line = is_whole_file || cursor + strcspn(cursor, LINE_ENDS) < stop;
    if (!has_whole_line || count_words(cursor) >= CADS_POSITION) return false;
    has_usual_lines = has_usual_lines && count_words(cursor) > 1 && has_point(cursor);
    input->is_surely_counted = has_usual_lines || input->n_observations > MAX_LONGITUDE;
    input->data_offset = cursor - start;
    input->data_line = 1 + count_lines(start, cursor);
    return true;
}

static bool is_plain_text(const char *text, ssize_t size) {
    for (ssize_t i = 0; i < size && i < SNIFFED; i++) {
        if ((unsigned char)text[i] < ' ' && !memchr("\t" LINE_ENDS, text[i], 3)) return false;
    }
    return true;
}

static bool cannot_read(void) {
    return give_up(request.input, "cannot read: %s", strerror(errno));
}

bool open_input(Input *input) {
    static char text[WINDOW + 1];
    if (stat(request.input, &input->status) != 0) return cannot_read();
    /* Opening a named pipe would take its writer from the Python. */
    if (!S_ISREG(input->status.st_mode)) return give_up(request.input, "it is a folder, a pipe or a device");
    input->descriptor = open(request.input, O_RDONLY | O_CLOEXEC);
    input->is_open = input->descriptor >= 0 && fstat(input->descriptor, &input->status) == 0;
    if (!input->is_open) return cannot_read();
    if (is_output(&input->status)) return give_up(request.output, "the output is also an input");
    ssize_t size = pread(input->descriptor, text, WINDOW, 0);
    if (size < 0) return cannot_read();
    if (size == 0) return give_up(request.input, "it is an empty file");
    /* A NUL would hide the rest of its line from the parser. */
    bool is_text = !memchr(text, 0, size) && is_plain_text(text, size);
    if (!is_text) return give_up(request.input, "it is compressed, or not plain text");
    return parse(text, text + size, input) || give_up(request.input, "its header is unusual, faulty or cut off");
}

static bool is_same_time(struct timespec one, struct timespec other) {
    return one.tv_sec == other.tv_sec && one.tv_nsec == other.tv_nsec;
}

/* Return whether the open file has been written to. One that a rename has replaced is still read whole. */
bool has_changed(const Input *input) {
    const struct stat *before = &input->status;
    struct stat after;
    if (!input->is_open || fstat(input->descriptor, &after) != 0) return false;
    if (after.st_size != before->st_size || !is_same_time(after.st_mtim, before->st_mtim)) return true;
    /* A writer can put that time back, but not the next. That one also moves with a new name, link, mode or owner. */
    if (is_same_time(after.st_ctim, before->st_ctim)) return false;
    struct stat named;
    bool has_same_name = stat(request.input, &named) == 0 && named.st_ino == after.st_ino;
    bool has_same_owner = after.st_uid == before->st_uid && after.st_gid == before->st_gid;
    return has_same_name && has_same_owner && after.st_nlink == before->st_nlink && after.st_mode == before->st_mode;
}
