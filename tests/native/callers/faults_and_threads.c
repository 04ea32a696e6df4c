/* Bad arguments and threads, for the sanitizers to watch. It compiles as C and as C++. */
#include <cloud_detect.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(claim) ((claim) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #claim), exit(1)))

enum { N = 8, N_THREADS = 300, N_CALLS = 20, UNTOUCHED = 77 };

/* The scenes of TINY in tests/support.py, and the Fortran's flags: one clear, one cloudy and one dusty. */
static const int32_t CHANNELS[N] = {16, 38, 49, 51, 1340, 1782, 2348, 2356};
static const float OBSERVED[3][N] = {{220, 230.5, 240, 250, 290, 290, 290, 290},
                                     {220, 230.5, 230, 230, 260, 260, 260, 260},
                                     {220, 230.5, 240, 250, 287, 287, 290, 290}};
static const float HEIGHT[N] = {5, 20, 30, 40, 60, 60, 60, 60};
static const float TROPOPAUSE = 10;
static const float BOUNDARY_LAYER_TOP = 50;
static const uint8_t CLOUDY[3] = {0, 1, 0};
static const uint8_t AEROSOL[3] = {0, 0, 1};

static cd_settings settings;
static cd_screener *screener;
static pthread_barrier_t barrier;

static cd_observations_f32 scene(int index) {
    cd_observations_f32 given;
    memset(&given, 0, sizeof given);
    given.size = sizeof given;
    given.n_observations = 1;
    given.n_channels = N;
    given.channels = CHANNELS;
    given.observed = OBSERVED[index];
    given.background = OBSERVED[0];
    given.height = HEIGHT;
    given.tropopause = &TROPOPAUSE;
    given.boundary_layer_top = &BOUNDARY_LAYER_TOP;
    return given;
}

static cd_results_f32 asking_for(uint8_t *cloudy, uint8_t *aerosol) {
    cd_results_f32 wanted;
    memset(&wanted, 0, sizeof wanted);
    wanted.size = sizeof wanted;
    wanted.cloudy = cloudy;
    wanted.aerosol = aerosol;
    return wanted;
}

/* Each macro spoils one thing, and expects a code with a message of its own and no result. */
#define REFUSES_SETTINGS(change, code) do {                                                  \
        cd_screener *made = screener;                                                        \
        CHECK(cd_default_settings(&settings, sizeof settings, CD_RELEASE_3_2, CD_IASI) == 0); \
        settings.change;                                                                     \
        CHECK(cd_create(&settings, &made) == code);                                          \
        CHECK(made == NULL);                                                                 \
        CHECK(strcmp(cd_message(code), cd_message(-1)) != 0);                                \
    } while (0)

#define REFUSES_CALL(change, code) do {                          \
        uint8_t cloudy[N] = {UNTOUCHED};                         \
        cd_observations_f32 given = scene(0);                    \
        cd_results_f32 wanted = asking_for(cloudy, NULL);        \
        change;                                                  \
        CHECK(cd_screen_f32(screener, &given, &wanted) == code); \
        CHECK(cloudy[0] == UNTOUCHED);                           \
        CHECK(strcmp(cd_message(code), cd_message(-1)) != 0);    \
    } while (0)

static void try_bad_settings(void) {
    CHECK(cd_default_settings(NULL, sizeof settings, CD_RELEASE_2_3, CD_IASI) == CD_NULL_POINTER);
    CHECK(cd_default_settings(&settings, 8, CD_RELEASE_2_3, CD_IASI) == CD_WRONG_SIZE);
    CHECK(cd_default_settings(&settings, sizeof settings, 22, CD_IASI) == CD_UNKNOWN_RELEASE);
    CHECK(cd_default_settings(&settings, sizeof settings, CD_RELEASE_2_3, CD_GIIRS) == CD_UNKNOWN_SENSOR);
    CHECK(cd_create(&settings, NULL) == CD_NULL_POINTER);
    REFUSES_SETTINGS(size = 0, CD_WRONG_SIZE);
    REFUSES_SETTINGS(release = 0, CD_UNKNOWN_RELEASE);
    REFUSES_SETTINGS(sensor = 0, CD_UNKNOWN_SENSOR);
    REFUSES_SETTINGS(n_bands = 0, CD_BAD_BAND_COUNT);
    REFUSES_SETTINGS(n_bands = 9, CD_BAD_BAND_COUNT);
    REFUSES_SETTINGS(n_band_channels[4] = -1, CD_BAD_BAND_SIZE);
    REFUSES_SETTINGS(n_band_channels[0] = 16923, CD_BAD_BAND_SIZE);
    REFUSES_SETTINGS(band_gradient_interval[0] = 0, CD_BAD_GRADIENT_INTERVAL);
    REFUSES_SETTINGS(band_smoothing_width[0] = -2, CD_BAD_SMOOTHING_WIDTH);
    REFUSES_SETTINGS(n_imager_channels = 9, CD_BAD_IMAGER_SETTING);
    REFUSES_SETTINGS(n_aerosol_tests = 9, CD_BAD_AEROSOL_SETTING);
    REFUSES_SETTINGS(n_aerosol_channels[0] = 3, CD_BAD_AEROSOL_SETTING);
    REFUSES_SETTINGS(aerosol_mean_width = -1, CD_BAD_AEROSOL_SETTING);
    REFUSES_SETTINGS(n_aerosol_optical_depth_coefficients[0] = 9, CD_BAD_AEROSOL_SETTING);
    REFUSES_SETTINGS(n_trace_gas_checks = -1, CD_BAD_TRACE_GAS_SETTING);
    REFUSES_SETTINGS(n_trace_gas_flagged[0] = 21, CD_BAD_TRACE_GAS_SETTING);
    REFUSES_SETTINGS(band_departure_threshold[0] = NAN, CD_SETTING_NOT_FINITE);
    REFUSES_SETTINGS(scheme = 2, CD_UNKNOWN_SCHEME);
    REFUSES_SETTINGS(missing_below = -1, CD_BAD_MISSING_BELOW);
    REFUSES_SETTINGS(probability_limit = 0.5, CD_BAD_PROBABILITY_LIMIT);
}

static void try_bad_calls(void) {
    static const int32_t TWICE[N] = {16, 16, 49, 51, 1340, 1782, 2348, 2356};
    float probability[N];
    cd_observations_f32 good = scene(0);
    cd_results_f32 nothing = asking_for(NULL, NULL);
    CHECK(cd_screen_f32(NULL, &good, &nothing) == CD_NULL_POINTER);
    CHECK(cd_screen_f32(screener, NULL, &nothing) == CD_NULL_POINTER);
    CHECK(cd_screen_f32(screener, &good, NULL) == CD_NULL_POINTER);
    REFUSES_CALL(given.size += 8, CD_WRONG_SIZE);
    REFUSES_CALL(wanted.size = 0, CD_WRONG_SIZE);
    REFUSES_CALL(given.n_observations = -1, CD_BAD_COUNT);
    REFUSES_CALL(given.n_channels = INT64_MAX, CD_BAD_COUNT);
    REFUSES_CALL(given.n_imager_channels = 65, CD_BAD_COUNT);
    REFUSES_CALL(given.n_clusters = -1, CD_BAD_COUNT);
    REFUSES_CALL(given.n_levels = 1001, CD_BAD_COUNT);
    REFUSES_CALL(given.channels = TWICE, CD_REPEATED_CHANNEL);
    REFUSES_CALL(given.channels = NULL, CD_NO_CHANNELS);
    REFUSES_CALL(given.observed = NULL, CD_NO_OBSERVED);
    REFUSES_CALL(given.background = NULL, CD_NO_BACKGROUND);
    REFUSES_CALL(given.height = NULL, CD_NO_HEIGHT);
    REFUSES_CALL(given.tropopause = NULL, CD_NO_LAYER_TOPS);
    REFUSES_CALL(given.n_imager_channels = 2, CD_NO_IMAGER_DATA);
    REFUSES_CALL((given.n_imager_channels = 2, given.imager_channels = TWICE,
                  given.imager_stddev = given.imager_background = HEIGHT), CD_REPEATED_IMAGER_CHANNEL);
    REFUSES_CALL(wanted.land_sensitive = cloudy, CD_NEEDS_RELEASE_3_2);
    REFUSES_CALL(wanted.cloud_probability = probability, CD_NEEDS_BAYESIAN);
    REFUSES_CALL(given.n_observations = 0, CD_OK);
    REFUSES_CALL((given.n_channels = 0, given.channels = NULL, given.observed = given.height = NULL), CD_OK);
}

/* There are more threads than shelves, and each call has another channel list than the one before. */
static void *screen_repeatedly(void *unused) {
    pthread_barrier_wait(&barrier);
    for (int call = 0; call < N_CALLS; call++) {
        uint8_t cloudy[N];
        uint8_t aerosol;
        cd_observations_f32 given = scene(call % 3);
        cd_results_f32 wanted = asking_for(cloudy, &aerosol);
        given.n_channels = call % N;
        CHECK(cd_screen_f32(screener, &given, &wanted) == CD_OK);
        given.n_channels = N;
        CHECK(cd_screen_f32(screener, &given, &wanted) == CD_OK);
        for (int channel = 0; channel < N; channel++) CHECK(cloudy[channel] == CLOUDY[call % 3]);
        CHECK(aerosol == AEROSOL[call % 3]);
    }
    return unused;
}

static void try_threads(void) {
    static pthread_t threads[N_THREADS];
    pthread_barrier_init(&barrier, NULL, N_THREADS);
    for (int i = 0; i < N_THREADS; i++) CHECK(pthread_create(&threads[i], NULL, screen_repeatedly, NULL) == 0);
    for (int i = 0; i < N_THREADS; i++) pthread_join(threads[i], NULL);
}

int main(void) {
    CHECK(cd_library_version() >= CD_INTERFACE_VERSION);
    CHECK(strcmp(cd_warning_message(CD_WARNING_EMPTY_BAND << 1), "no usable channel in band 2") == 0);
    CHECK(cd_default_settings(&settings, sizeof settings, CD_RELEASE_2_3, CD_IASI) == CD_OK);
    CHECK(cd_create(&settings, &screener) == CD_OK);
    try_bad_settings();
    try_bad_calls();
    try_threads();
    cd_destroy(screener);
    cd_destroy(NULL);
    puts("all claims hold");
    return 0;
}
