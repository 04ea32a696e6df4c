/* The defaults, and the life of a screener. */
#include "library.h"
#include "sparse.h"

typedef struct {
    int release;
    int number;
    Array1 defaults;
    Array1 grid_starts;
    Array1 wavenumbers;
    const Form *forms;  /* the ramps form, and then the overcast one */
} Sensor;

#define WHOLE(array) {(void *)(array), {LENGTH(array)}}
#include "library_sensors.h"

_Static_assert(sizeof(cd_settings) == RECORD_SIZE, "C must lay the settings out as numpy does");

static int find_sensor(int release, int number, const Sensor **found) {
    int fault = CD_UNKNOWN_RELEASE;
    for (size_t i = 0; i < LENGTH(SENSORS); i++) {
        if (SENSORS[i].release != release) continue;
        fault = CD_UNKNOWN_SENSOR;
        if (SENSORS[i].number == number) {
            *found = &SENSORS[i];
            return CD_OK;
        }
    }
    return fault;
}

int cd_default_settings(cd_settings *settings, size_t size, int release, int number) {
    if (!settings) return CD_NULL_POINTER;
    if (size != sizeof *settings) return CD_WRONG_SIZE;
    const Sensor *sensor = NULL;
    int fault = find_sensor(release, number, &sensor);
    if (fault) return fault;
    memset(settings, 0, sizeof *settings);
    expand_settings(sensor->defaults.data, sensor->defaults.shape[0] * sizeof(uint32_t), settings);
    return CD_OK;
}

static int check(const cd_settings *settings) {
    check_settings_arguments arguments = {
        .records = {(void *)settings, {1}},
        .as_reals = {(void *)settings, {sizeof *settings / sizeof(double)}},
    };
    FloatState saved = use_default_arithmetic();
    int fault = (int)choose_kernels(SINGLE)->check_settings(&arguments);
    restore_arithmetic(saved);
    return fault;
}

static Forms forms_of(const Sensor *sensor, double probability_limit) {
    Forms forms = {.ramps = sensor->forms[0], .overcast = sensor->forms[1]};
    if (probability_limit > 0) {
        forms.ramps.probability_threshold = probability_limit;
        forms.overcast.probability_threshold = probability_limit;
    }
    return forms;
}

cd_screener *cd_static_screener(cd_settings **settings) {
    static cd_screener screener;
    *settings = &screener.settings;
    return &screener;
}

int cd_complete(cd_screener *screener) {
    const cd_settings *settings = &screener->settings;
    const Sensor *sensor = NULL;
    int fault = find_sensor(settings->release, settings->sensor, &sensor);
    if (!fault) fault = check(settings);
    if (fault) return fault;

    screener->records = (Array1){&screener->settings, {1}};
    screener->grids = (Grids){.starts = sensor->grid_starts, .wavenumbers = sensor->wavenumbers};
    screener->forms = forms_of(sensor, settings->probability_limit);
    screener->kernels[SINGLE] = choose_kernels(SINGLE);
    screener->kernels[DOUBLE] = choose_kernels(DOUBLE);
    screener->max_members = screener->kernels[SINGLE]->measure_bands(&(measure_bands_arguments){screener->records});
    memset(screener->shelves, 0, sizeof screener->shelves);
    return CD_OK;
}

int cd_create(const cd_settings *settings, cd_screener **created) {
    if (created) *created = NULL;
    if (!settings || !created) return CD_NULL_POINTER;
    if (settings->size != sizeof *settings) return CD_WRONG_SIZE;
    cd_screener *screener = aligned_alloc(_Alignof(cd_screener), sizeof *screener);
    if (!screener) return CD_OUT_OF_MEMORY;
    screener->settings = *settings;
    int fault = cd_complete(screener);
    if (fault) free(screener);
    else *created = screener;
    return fault;
}

void cd_destroy(cd_screener *screener) {
    if (!screener) return;
    for (int shelf = 0; shelf < N_SHELVES; shelf++) cd_free_memory(screener->shelves[shelf].memory);
    free(screener);
}
