/* Take the observations of a call through the kernels, a few at a time. */
#include <string.h>

#include "library.h"

/* Observations: few enough to stay in the CPU's cache from one kernel to the next. */
enum { PIECE_SIZE = 16 };

typedef struct {
    const cd_screener *screener;
    const Kernels *kernels;
    const Observations *given;
    const Results *wanted;
    Memory *memory;
    Precision precision;
    size_t real_size;
    Steps steps;
    bool weighs;  /* whether there is a search, and it is the Bayesian one */
    /* Of the piece in hand: */
    int64_t first;
    int64_t count;
    Work work;
    BayesianWork bayesian;
    Block block;
} Call;

/* Return the piece's part of an input that has so many reals for each observation. */
static void *part(const Call *call, const void *values, int64_t width) {
    return values ? (char *)values + call->first * width * call->real_size : NULL;
}

/* An input that is not given is empty. */
static Array1 scalars(const Call *call, const void *values) {
    return (Array1){part(call, values, 1), {values ? call->count : 0}};
}

static Array1 scalars_or_zeros(const Call *call, const void *values) {
    return values ? scalars(call, values) : call->work.zeros;
}

static Array2 vectors(const Call *call, const void *values, int64_t length) {
    return (Array2){part(call, values, length), {call->count, values ? length : 0}};
}

static Array3 matrices(const Call *call, const void *values, int64_t rows, int64_t columns) {
    return (Array3){part(call, values, rows * columns), {call->count, rows, columns}};
}

static Block make_block(const Call *call) {
    const Observations *given = call->given;
    /* Every test asks which channels are finite. A spectrum that is given stands in for one that is not needed. */
    const void *any = given->observed ? given->observed : given->height;
    int64_t n_channels = any ? given->n_channels : 0;
    return (Block){
        .longitude = scalars_or_zeros(call, given->longitude),
        .latitude = scalars_or_zeros(call, given->latitude),
        .land_fraction = scalars(call, given->land_fraction),
        .snow_ice_fraction = scalars(call, given->snow_ice_fraction),
        .tropopause = scalars(call, given->tropopause),
        .boundary_layer_top = scalars(call, given->boundary_layer_top),
        .observed = vectors(call, any, n_channels),
        .background = vectors(call, given->background ? given->background : any, n_channels),
        .height = vectors(call, given->height ? given->height : any, n_channels),
        .cluster_fraction = vectors(call, given->cluster_fraction, given->n_clusters),
        .cluster_mean = matrices(call, given->cluster_mean, given->n_clusters, given->n_imager_channels),
        .imager_stddev = vectors(call, given->imager_stddev, given->n_imager_channels),
        .imager_background = vectors(call, given->imager_background, given->n_imager_channels),
        .overcast = matrices(call, given->overcast, n_channels, given->n_levels),
        .pressure = vectors(call, given->pressure, given->n_levels),
        .noise = given->noise ? vectors(call, given->noise, n_channels) : (Array2){0},
    };
}

static int prepare_piece(Call *call) {
    Arena *arena = &call->memory->for_work;
    const Observations *given = call->given;
    int64_t n_channels = given->observed || given->height ? given->n_channels : 0;
    int64_t max_members = call->screener->max_members;
    do {
        if (!arena_restart(arena)) return CD_OUT_OF_MEMORY;
        lay_out_work(&call->work, arena, call->precision, call->count, n_channels, max_members);
        if (call->weighs) {
            lay_out_bayesian_work(&call->bayesian, arena, call->precision, call->count, n_channels, max_members,
                                  given->n_levels);
        }
    } while (arena_is_short(arena));
    if (call->weighs) memset(arena->memory, 0, arena->used);  /* Its workspace starts as zeros. */
    memset(call->work.zeros.data, 0, call->count * call->real_size);
    call->block = make_block(call);
    /* The kernels leave out a test whose array is empty. */
    if (!call->steps.aerosol) call->work.shared.aerosol.shape[0] = 0;
    if (!call->steps.warnings) call->work.shared.warning_bits.shape[0] = 0;
    return CD_OK;
}

static int run_shared_tests(const Call *call) {
    const Observations *given = call->given;
    apply_shared_tests_arguments tests = {
        .plan = call->memory->plans.shared,
        .block = call->block,
        .flags = call->work.shared,
    };
    if (call->steps.imager) {
        int fault = (int)call->kernels->make_imager_plan(&(make_imager_plan_arguments){
            .records = call->screener->records,
            .channels = {(void *)given->imager_channels, {given->n_imager_channels}},
            .buffers = call->work.imager,
            .plan = AS_WORDS(tests.plan.imager),
        });
        if (fault) return fault;
        tests.plan.checks.imager = tests.plan.imager;
    }
    call->kernels->apply_shared_tests(&tests);
    if (given->given_imager) memcpy(call->work.shared.imager.data, given->given_imager + call->first, call->count);
    return CD_OK;
}

static void rank(const Call *call) {
    call->kernels->search_bands(&(search_bands_arguments){
        .plan = call->memory->plans.ranked,
        .block = call->block,
        .shared = call->work.shared,
        .scratch = call->work.scratch,
        .flags = call->work.search,
    });
}

/* A real of either precision with every bit set is a NaN. */
static void fill_with_nan(const Call *call, Array2 values) {
    memset(values.data, 0xFF, values.shape[0] * values.shape[1] * call->real_size);
}

static void weigh(const Call *call) {
    weigh_clouds_arguments arguments = {
        .plan = call->memory->bayesian_plan,
        .block = call->block,
        .shared = call->work.shared,
        .work = call->bayesian.workspace,
        .flags = call->work.search,
        .estimates = call->bayesian.estimates,
    };
    arguments.shared.warning_bits.shape[0] = call->count;  /* It sets a bit even if nobody wants them. */
    fill_with_nan(call, arguments.estimates.cloud_probability);
    fill_with_nan(call, arguments.estimates.cloud_top);
    call->kernels->weigh_clouds(&arguments);
}

static void search(const Call *call) {
    const Work *work = &call->work;
    if (call->weighs) {
        weigh(call);
    } else {
        rank(call);
    }
    call->kernels->finish_search(&(finish_search_arguments){
        .bands = call->memory->plans.bands,
        .shared = work->shared,
        .search = work->search,
        .by_band = work->by_band,
    });
}

static void clear_or_skip(Array2 *flags, bool is_wanted) {
    if (!is_wanted) flags->shape[0] = 0;
    memset(flags->data, 0, flags->shape[0] * flags->shape[1]);
}

static void run_cads_detectors(Call *call) {
    DetectorFlags *flags = &call->work.detectors;
    call->block.land_fraction = scalars_or_zeros(call, call->given->land_fraction);
    clear_or_skip(&flags->aerosol_affected, call->steps.aerosol);
    clear_or_skip(&flags->trace_gas_affected, call->steps.trace_gas);
    clear_or_skip(&flags->land_sensitive, call->steps.land);
    call->kernels->run_detectors(&(run_detectors_arguments){
        .plan = call->memory->plans.detectors,
        .block = call->block,
        .qualities = call->work.shared.quality,
        .warning_bits = {call->work.shared.warning_bits.data, {call->count}},
        .flags = *flags,
    });
    const uint8_t *types = flags->aerosol_type.data;
    uint8_t *has_aerosol = call->work.shared.aerosol.data;
    for (int64_t i = 0; call->steps.aerosol && i < call->count; i++) has_aerosol[i] = types[i] != CD_AEROSOL_NONE;
}

/* Copy a result that has so many bytes for each observation, if it is wanted. */
static void give(const Call *call, void *result, const void *values, size_t width) {
    if (result) memcpy((char *)result + call->first * width, values, call->count * width);
}

static void give_results(const Call *call) {
    const Results *wanted = call->wanted;
    const Work *work = &call->work;
    size_t n_channels = call->given->n_channels;
    give(call, wanted->cloudy, work->search.cloudy.data, n_channels);
    give(call, wanted->clear_level, work->by_band.clear_level.data, CD_MAX_BANDS * call->real_size);
    give(call, wanted->scenario, work->by_band.scenario.data, CD_MAX_BANDS);
    give(call, wanted->imager, work->shared.imager.data, 1);
    give(call, wanted->aerosol, work->shared.aerosol.data, 1);
    give(call, wanted->aerosol_type, work->detectors.aerosol_type.data, 1);
    give(call, wanted->aerosol_optical_depth, work->detectors.aerosol_optical_depth.data, call->real_size);
    give(call, wanted->aerosol_affected, work->detectors.aerosol_affected.data, n_channels);
    give(call, wanted->trace_gas_affected, work->detectors.trace_gas_affected.data, n_channels);
    give(call, wanted->land_sensitive, work->detectors.land_sensitive.data, n_channels);
    const uint32_t *bits = work->shared.warning_bits.data;
    for (int64_t i = 0; wanted->warnings && i < call->count; i++) wanted->warnings[call->first + i] = bits[i];
}

static void give_estimates(const Call *call) {
    const Results *wanted = call->wanted;
    const Estimates *estimates = &call->bayesian.estimates;
    give(call, wanted->cloud_probability, estimates->cloud_probability.data, call->given->n_channels * call->real_size);
    void *const fields[] = {CLOUD_TOP_FIELDS(wanted)};
    for (size_t field = 0; field < LENGTH(fields); field++) {
        const char *values = (char *)estimates->cloud_top.data + field * call->count * call->real_size;
        give(call, fields[field], values, call->real_size);
    }
}

/* No piece is larger than the first or has other lists, so only the first can meet a fault. */
static int screen_pieces(Call *call) {
    Steps steps = call->steps;
    bool is_cads = call->screener->settings.release == CD_RELEASE_3_2;
    int fault = cd_update_plans(call->screener, call->memory, call->given, steps, call->precision);
    for (call->first = 0; !fault && call->first < call->given->n_observations; call->first += PIECE_SIZE) {
        int64_t n_left = call->given->n_observations - call->first;
        call->count = n_left < PIECE_SIZE ? n_left : PIECE_SIZE;
        fault = prepare_piece(call);
        if (!fault) fault = run_shared_tests(call);
        if (fault) break;
        if (steps.search) search(call);
        if (is_cads && (steps.aerosol || steps.trace_gas || steps.land)) run_cads_detectors(call);
        give_results(call);
        if (call->weighs) give_estimates(call);
    }
    return fault;
}

/* The structs of the two precisions differ only in the types of their pointers, and both start with their size. */
static int screen(cd_screener *screener, const void *observations, const void *results, Precision precision) {
    if (!screener || !observations || !results) return CD_NULL_POINTER;
    Observations given;
    Results wanted;
    if (*(const int64_t *)observations != sizeof given) return CD_WRONG_SIZE;
    if (*(const int64_t *)results != sizeof wanted) return CD_WRONG_SIZE;
    memcpy(&given, observations, sizeof given);
    memcpy(&wanted, results, sizeof wanted);

    Call call;  /* It is large, and each piece sets the rest. */
    call.screener = screener;
    call.kernels = screener->kernels[precision];
    call.given = &given;
    call.wanted = &wanted;
    call.precision = precision;
    call.real_size = precision == SINGLE ? sizeof(float) : sizeof(double);
    int fault = cd_choose_steps(&screener->settings, &given, &wanted, &call.steps);
    if (fault) return fault;
    call.weighs = call.steps.search && screener->settings.scheme == CD_BAYESIAN;
    call.memory = cd_borrow_memory(screener);
    if (!call.memory) return CD_OUT_OF_MEMORY;
    FloatState saved = use_default_arithmetic();
    fault = screen_pieces(&call);
    restore_arithmetic(saved);
    cd_return_memory(screener, call.memory);
    return fault;
}

int cd_screen_f32(cd_screener *screener, const cd_observations_f32 *observations, const cd_results_f32 *results) {
    return screen(screener, observations, results, SINGLE);
}

int cd_screen_f64(cd_screener *screener, const cd_observations_f64 *observations, const cd_results_f64 *results) {
    return screen(screener, observations, results, DOUBLE);
}
