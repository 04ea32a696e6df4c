/* Read the observations with the kernels of formats/text, as reader.py and streams/chunks.py do. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "worker.h"

bool start_reading(const Input *input, Reading *reading) {
    int64_t n_imager = input->n_clusters + (int64_t)(input->n_clusters + 2) * input->n_imager_channels;
    const int64_t lengths[MAX_RECORDS] = {2, 2, input->n_channels, input->n_channels, input->n_channels, n_imager};
    *reading = (Reading){.n_records = input->n_imager_channels ? MAX_RECORDS : IMAGER, .line = input->data_line};
    for (int record = 0; record < reading->n_records; record++) {
        reading->width += lengths[record];
        reading->starts[record + 1] = reading->width;
        reading->is_vector[record] = record >= OBSERVED;
    }
    reading->unfinished = calloc(reading->width, sizeof(float));
    return reading->unfinished != NULL;
}

int64_t count_chunks(const Input *input) {
    return (input->status.st_size - input->data_offset) / CHUNK_SIZE + 1;
}

/* A word takes two bytes at least. There may be a part of a row at each end, and the kernel wants one to spare. */
int64_t max_rows(const Reading *reading) {
    return (CHUNK_SIZE + OVERLAP) / 2 / reading->width + 3;
}

/* Return the place of the last separator before stop, taking CR LF for one, or -1 if none is near. */
static int64_t find_boundary(const char *text, int64_t stop) {
    for (int64_t place = stop - 1; place > stop - OVERLAP; place--) {
        if (text[place] == '\n' && text[place - 1] == '\r') return place - 1;
        if (memchr(" \n,\t\r", text[place], 5)) return place;
    }
    return -1;
}

/* A chunk reads the last bytes of the one before again, and so finds the same boundary without waiting for it. */
bool scan_chunk(const Input *input, int64_t number, int64_t period, const Chunk *chunk) {
    char *text = chunk->text.data;
    bool is_last = number == count_chunks(input) - 1;
    off_t offset = input->data_offset + number * CHUNK_SIZE;
    int64_t overlap = number ? OVERLAP : 0;
    int64_t size = overlap + (is_last ? input->status.st_size - offset : CHUNK_SIZE);
    ssize_t n_read = pread(input->descriptor, text + MARGIN, size, offset - overlap);
    if (n_read != size) return give_up(request.input, "cannot read: %s", strerror(n_read < 0 ? errno : EIO));
    int64_t begin = overlap ? find_boundary(text, MARGIN + overlap) : MARGIN;
    int64_t end = is_last ? MARGIN + size : find_boundary(text, MARGIN + size);
    if (begin < 0 || end < 0) return give_up(request.input, "it has a word that is too long for a number");
    memset(text, 0, MARGIN);
    memset(text + end, ' ', MARGIN);
    if (is_last) text[end++] = '\n';  /* The file's last line may have no line end. */
    choose_kernels(SINGLE)->scan(&(scan_arguments){.chunk = *chunk, .begin = begin, .end = end, .period = period});
    return true;
}

void enter_chunk(Reading *reading, const Chunk *chunk) {
    const Summary *summary = chunk->summary.data;
    reading->progress.word = 0;
    reading->progress.offset = summary->begin;
}

static int64_t line_at(const Reading *reading, const Chunk *chunk, int64_t offset) {
    const Summary *summary = chunk->summary.data;
    const char *text = chunk->text.data;
    return reading->line + count_lines(text + summary->begin, text + offset);
}

static void note_surplus(Reading *reading, const Chunk *chunk, int64_t outcome) {
    const Progress *progress = &reading->progress;
    if (progress->long_records && !reading->surplus_numbers.count) {
        reading->surplus_numbers.first = reading->n_read + progress->first_long_row + 1;
        reading->surplus_numbers.line = line_at(reading, chunk, progress->first_long_offset);
    }
    reading->surplus_numbers.count = progress->long_records;
    const uint8_t *marks = chunk->marks.data;
    if (outcome == ALL_READ && !(marks[progress->word] & NOT_A_NUMBER)) {
        reading->surplus_observations = (Tally){.count = 1, .line = line_at(reading, chunk, progress->offset)};
    }
}

/* Return why the kernel stopped. After TABLE_FULL, which takes repeat counts, the chunk holds more. */
int64_t read_rows(const Input *input, Reading *reading, const Chunk *chunk, Rows *rows) {
    const Summary *summary = chunk->summary.data;
    int64_t usual_words = summary->words > CHUNK_SIZE / 16 ? summary->words : CHUNK_SIZE / 16;
    rows->n_rows = usual_words / reading->width + 3;
    if (rows->n_rows > max_rows(reading)) rows->n_rows = max_rows(reading);
    int64_t outcome = choose_kernels(SINGLE)->fill_rows(&(fill_rows_arguments){
        .chunk = *chunk,
        .layout.starts = {reading->starts, {reading->n_records + 1}},
        .layout.is_vector = {reading->is_vector, {reading->n_records}},
        .table = {rows->table, {rows->n_rows * reading->width}},
        .unfinished = {reading->unfinished, {reading->width}},
        .wanted = input->n_observations - reading->n_read,
        .state = {&reading->progress, {1}},
    });
    note_surplus(reading, chunk, outcome);
    rows->first = reading->n_read;
    rows->count = reading->progress.row;
    reading->n_read += rows->count;
    reading->has_more_words = outcome == ALL_READ;
    if (outcome == CHUNK_USED) reading->line += summary->lines;
    return outcome;
}
