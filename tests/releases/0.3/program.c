/* A program as its users wrote them for release 0.3, with which it passes. It must never be changed.
 * The three synthetic scenes are clear, cloudy and dusty, and the ranked flags are those of the Fortran. */
#include <cloud_detect.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(claim) ((claim) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #claim), exit(1)))
#define CLEAR {220, 230.5, 240, 250, 290, 290, 290, 290}
#define CLOUDY {220, 230.5, 230, 230, 260, 260, 260, 260}
#define DUSTY {220, 230.5, 240, 250, 287, 287, 290, 290}
#define HEIGHT {5, 20, 30, 40, 60, 60, 60, 60}

static const int32_t channels[8] = {16, 38, 49, 51, 1340, 1782, 2348, 2356};
static cd_settings settings;

static void release_2_3(void) {
    const float observed[3][8] = {CLEAR, CLOUDY, DUSTY};
    const float background[3][8] = {CLEAR, CLEAR, CLEAR};
    const float height[3][8] = {HEIGHT, HEIGHT, HEIGHT};
    const float tropopause[3] = {10, 10, 50};
    const float boundary_layer_top[3] = {50, 50, 10};
    uint8_t cloudy[3][8], aerosol[3], scenario[3][CD_MAX_BANDS];
    uint64_t warnings[3];
    cd_observations_f32 given = {
        .size = sizeof given, .n_observations = 3, .n_channels = 8, .channels = channels, .observed = *observed,
        .background = *background, .height = *height, .tropopause = tropopause,
        .boundary_layer_top = boundary_layer_top};
    cd_results_f32 wanted = {
        .size = sizeof wanted, .cloudy = *cloudy, .aerosol = aerosol, .scenario = *scenario, .warnings = warnings};
    cd_screener *screener;
    CHECK(cd_default_settings(&settings, sizeof settings, CD_RELEASE_2_3, CD_IASI) == CD_OK);
    CHECK(settings.n_bands == 5 && settings.n_band_channels[0] == 193);
    CHECK(cd_create(&settings, &screener) == CD_OK);
    CHECK(cd_screen_f32(screener, &given, &wanted) == CD_OK);
    for (int scene = 0; scene < 3; scene++) {
        for (int channel = 0; channel < 8; channel++) CHECK(cloudy[scene][channel] == (scene == 1));
        CHECK(aerosol[scene] == (scene == 2));
        CHECK(!!(warnings[scene] & CD_WARNING_LEVELS_SWAPPED) == (scene == 2));
    }
    CHECK(scenario[0][0] == CD_SCENARIO_QUICK_EXIT);
    CHECK(*cd_warning_message(CD_WARNING_LEVELS_SWAPPED));
    given.height = NULL;
    CHECK(cd_screen_f32(screener, &given, &wanted) == CD_NO_HEIGHT);
    CHECK(*cd_message(CD_NO_HEIGHT));
    cd_destroy(screener);
}

static void release_3_2_with_the_bayesian_scheme(void) {
    const double observed[8] = CLOUDY, background[8] = CLEAR, height[8] = HEIGHT;
    const double tropopause = 10, boundary_layer_top = 50, land_fraction = 1;
    uint8_t cloudy[8], land_sensitive[8];
    double probability[8];
    cd_observations_f64 given = {
        .size = sizeof given, .n_observations = 1, .n_channels = 8, .channels = channels, .observed = observed,
        .background = background, .height = height, .tropopause = &tropopause,
        .boundary_layer_top = &boundary_layer_top, .land_fraction = &land_fraction};
    cd_results_f64 wanted = {
        .size = sizeof wanted, .cloudy = cloudy, .land_sensitive = land_sensitive, .cloud_probability = probability};
    cd_screener *screener;
    CHECK(cd_default_settings(&settings, sizeof settings, CD_RELEASE_3_2, CD_IASI) == CD_OK);
    settings.scheme = CD_BAYESIAN;
    CHECK(cd_create(&settings, &screener) == CD_OK);
    CHECK(cd_screen_f64(screener, &given, &wanted) == CD_OK);
    CHECK(cloudy[3] && probability[3] > 0.99);
    CHECK(!land_sensitive[0] && land_sensitive[7]);
    cd_destroy(screener);
}

int main(void) {
    CHECK(cd_library_version() >= CD_INTERFACE_VERSION);
    release_2_3();
    release_3_2_with_the_bayesian_scheme();
    puts("passed");
    return 0;
}
