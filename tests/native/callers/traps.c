/* Print the SSE control register before and after a call, as a model that traps and flushes to zero has it. */
#include <cloud_detect.h>
#include <math.h>
#include <stdio.h>
#include <xmmintrin.h>

int main(void) {
    static cd_settings settings;
    cd_screener *screener;
    if (cd_default_settings(&settings, sizeof settings, CD_RELEASE_2_3, CD_IASI)) return 1;
    if (cd_create(&settings, &screener)) return 1;
    const int32_t channels[4] = {1340, 1782, 2348, 2356};
    const float observed[4] = {287, NAN, 290, 290};
    uint8_t aerosol;
    cd_observations_f32 given = {
        .size = sizeof given, .n_observations = 1, .n_channels = 4, .channels = channels, .observed = observed};
    cd_results_f32 wanted = {.size = sizeof wanted, .aerosol = &aerosol};

    unsigned traps = _MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW;
    unsigned before = (_MM_MASK_MASK & ~traps) | _MM_FLUSH_ZERO_ON | _MM_ROUND_UP;
    _mm_setcsr(before);
    if (cd_screen_f32(screener, &given, &wanted)) return 1;
    printf("%x %x\n", before, _mm_getcsr());
    cd_destroy(screener);
    return 0;
}
