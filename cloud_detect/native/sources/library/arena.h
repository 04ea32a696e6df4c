/* Arrays as kernels take them, and one block of memory from which many are taken. */
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))

typedef enum { SINGLE, DOUBLE } Precision;

typedef struct { void *data; int64_t shape[1]; } Array1;
typedef struct { void *data; int64_t shape[2]; } Array2;
typedef struct { void *data; int64_t shape[3]; } Array3;

/* Restart it and take the arrays. If it is then short, do both again. */
typedef struct {
    char *memory;
    size_t capacity;
    size_t used;
} Arena;

enum { CACHE_LINE = 64 };

static inline void *take(Arena *arena, size_t size) {
    size_t start = arena->used;
    arena->used += (size / CACHE_LINE + 1) * CACHE_LINE;
    return arena->used <= arena->capacity ? arena->memory + start : NULL;
}

static inline Array1 take_1(Arena *arena, size_t item_size, int64_t length) {
    return (Array1){take(arena, item_size * length), {length}};
}

static inline Array2 take_2(Arena *arena, size_t item_size, int64_t rows, int64_t columns) {
    return (Array2){take(arena, item_size * rows * columns), {rows, columns}};
}

static inline Array3 take_3(Arena *arena, size_t item_size, int64_t planes, int64_t rows, int64_t columns) {
    return (Array3){take(arena, item_size * planes * rows * columns), {planes, rows, columns}};
}

static inline bool arena_is_short(const Arena *arena) {
    return arena->used > arena->capacity;
}

/* Give back all that has been taken, and grow if that did not fit. Return false if there is no memory for it. */
static inline bool arena_restart(Arena *arena) {
    bool has_memory = true;
    if (arena_is_short(arena)) {
        free(arena->memory);
        arena->memory = aligned_alloc(CACHE_LINE, arena->used);
        has_memory = arena->memory != NULL;
        arena->capacity = has_memory ? arena->used : 0;
    }
    arena->used = 0;
    return has_memory;
}
