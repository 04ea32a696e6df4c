/* One thread's way from a chunk of text to its part of the output.
 *
 * The threads scan chunks side by side, take turns to assign the words to records, and then screen and write side by
 * side again. Each observation's output has the same length, so they need not write in order. */
#pragma once
#include "program.h"

/* The records of an observation, in the order of the file. */
enum { POSITION, LEVELS, OBSERVED, BACKGROUND, HEIGHT, IMAGER, MAX_RECORDS };

/* How far the records have been read. Only the thread whose turn it is may change it. */
typedef struct {
    int64_t starts[MAX_RECORDS + 1];
    bool is_vector[MAX_RECORDS];
    int64_t n_records;
    int64_t width;  /* values in an observation */
    float *unfinished;
    Progress progress;
    int64_t n_read;
    int64_t line;  /* at the start of the chunk */
    bool has_more_words;  /* after the last observation */
    Tally surplus_numbers;
    Tally surplus_observations;
} Reading;

/* Observations that have been read. The table has all the rows of one record, and then those of the next. */
typedef struct {
    float *table;
    int64_t n_rows;  /* that the table is laid out for */
    int64_t count;
    int64_t first;  /* the index in the file of the first */
} Rows;

/* reading.c */
bool start_reading(const Input *input, Reading *reading);
int64_t count_chunks(const Input *input);
int64_t max_rows(const Reading *reading);
bool scan_chunk(const Input *input, int64_t number, int64_t period, const Chunk *chunk);
void enter_chunk(Reading *reading, const Chunk *chunk);
int64_t read_rows(const Input *input, Reading *reading, const Chunk *chunk, Rows *rows);

/* flags.c */
bool start_writing(const Input *input, int output, OutputLayout *layout);
bool flag_rows(const Input *input, const Reading *reading, Rows rows, cd_screener *screener, const OutputLayout *layout,
               int output, Arena *arena, Tally by_bit[N_WARNING_BITS]);
void add_to_tally(Tally *tally, Tally more);
