/* Screen the rows that have been read, and write their flags. */
#include <string.h>

#include "output_layout.h"
#include "worker.h"

static int64_t length_of_row(const OutputLayout *layout) {
    return layout->head.shape[0] + layout->number_width + layout->body.shape[0];
}

bool start_writing(const Input *input, int output, OutputLayout *layout) {
    int64_t flags_size = FLAG_PLACES[input->n_channels - 1] + 1;
    char *body = malloc(flags_size + sizeof ENDING);
    if (!body) return false;
    memcpy(body, LONGEST_BODY, flags_size);
    memcpy(body + flags_size, ENDING, sizeof ENDING);
    *layout = (OutputLayout){
        .head = {(void *)HEAD, {sizeof HEAD}},
        .coordinate_places = {LONGITUDE_PLACE, LATITUDE_PLACE},
        .decimals = DECIMALS,
        .number_width = NUMBER_WIDTH,
        .body = {body, {flags_size + sizeof ENDING}},
        .flag_places = {(void *)FLAG_PLACES, {1, input->n_channels}},
        .aerosol_place = flags_size + AEROSOL_PLACE_IN_ENDING,
    };
    off_t size = input->n_observations * length_of_row(layout);
    if (size <= input->status.st_size) reserve_room(output, size);  /* A wrong count must not fill the disk. */
    return true;
}

/* Return a field that shares its record with others, as an array of its own. It is NULL if the arena is short. */
static float *field(const Reading *reading, Rows rows, int record, int64_t start, int64_t length, Arena *arena) {
    const float *values = rows.table + reading->starts[record] * rows.n_rows + start;
    int64_t stride = reading->starts[record + 1] - reading->starts[record];
    float *copy = take(arena, rows.count * length * sizeof *copy);
    for (int64_t row = 0; copy && row < rows.count; row++) {
        memcpy(copy + row * length, values + row * stride, length * sizeof *copy);
    }
    return copy;
}

static cd_observations_f32 unpack(const Input *input, const Reading *reading, Rows rows, Arena *arena) {
    cd_observations_f32 given = {
        .size = sizeof given,
        .n_observations = rows.count,
        .n_channels = input->n_channels,
        .n_imager_channels = input->n_imager_channels,
        .n_clusters = input->n_clusters,
        .channels = input->channels,
        .imager_channels = input->imager_channels,
        .observed = rows.table + reading->starts[OBSERVED] * rows.n_rows,
        .background = rows.table + reading->starts[BACKGROUND] * rows.n_rows,
        .height = rows.table + reading->starts[HEIGHT] * rows.n_rows,
    };
    given.longitude = field(reading, rows, POSITION, 0, 1, arena);
    given.latitude = field(reading, rows, POSITION, 1, 1, arena);
    given.tropopause = field(reading, rows, LEVELS, 0, 1, arena);
    given.boundary_layer_top = field(reading, rows, LEVELS, 1, 1, arena);
    if (input->n_imager_channels) {
        int64_t n_imager = input->n_imager_channels;
        int64_t n_means = input->n_clusters * n_imager;
        given.cluster_fraction = field(reading, rows, IMAGER, 0, input->n_clusters, arena);
        given.cluster_mean = field(reading, rows, IMAGER, input->n_clusters, n_means, arena);
        given.imager_stddev = field(reading, rows, IMAGER, input->n_clusters + n_means, n_imager, arena);
        given.imager_background = field(reading, rows, IMAGER, input->n_clusters + n_means + n_imager, n_imager, arena);
    }
    return given;
}

void add_to_tally(Tally *tally, Tally more) {
    if (more.count && (!tally->count || more.first < tally->first)) tally->first = more.first;
    tally->count += more.count;
}

static void count_warnings(const uint64_t *warnings, Rows rows, Tally by_bit[N_WARNING_BITS]) {
    for (int64_t row = 0; row < rows.count; row++) {
        for (uint32_t bits = (uint32_t)warnings[row]; bits; bits &= bits - 1) {
            add_to_tally(&by_bit[__builtin_ctz(bits)], (Tally){.count = 1, .first = rows.first + row + 1});
        }
    }
}

bool flag_rows(const Input *input, const Reading *reading, Rows rows, cd_screener *screener, const OutputLayout *layout,
               int output, Arena *arena, Tally by_bit[N_WARNING_BITS]) {
    int64_t length = length_of_row(layout);
    cd_observations_f32 given;
    cd_results_f32 found = {.size = sizeof found};
    Array1 text;
    do {
        if (!arena_restart(arena)) return false;
        given = unpack(input, reading, rows, arena);
        found.cloudy = take(arena, rows.count * input->n_channels);
        found.aerosol = take(arena, rows.count);
        found.warnings = take(arena, rows.count * sizeof *found.warnings);
        text = take_1(arena, 1, rows.count * length);
    } while (arena_is_short(arena));

    int code = cd_screen_f32(screener, &given, &found);
    if (code != CD_OK) return give_up(request.input, "%s", cd_message(code));
    count_warnings(found.warnings, rows, by_bit);
    int64_t size = choose_kernels(SINGLE)->encode(&(encode_arguments){
        .layout = *layout,
        .first_number = rows.first + 1,
        .position = {{(void *)given.longitude, {rows.count}}, {(void *)given.latitude, {rows.count}}},
        .detectors = {found.cloudy, {1, rows.count, input->n_channels}},
        .aerosol = {found.aerosol, {rows.count}},
        .text = text,
    });
    return write_at(output, text.data, size, rows.first * length) || cannot_write();
}
