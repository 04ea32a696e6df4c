/* Work out which steps the results of a call need, and check that their inputs are given. */
#include "library.h"

static bool has_sound_counts(const Observations *given) {
    return given->n_observations >= 0 &&
           0 <= given->n_channels && given->n_channels <= MAX_CHANNELS &&
           0 <= given->n_imager_channels && given->n_imager_channels <= MAX_IMAGER_CHANNELS &&
           0 <= given->n_clusters && given->n_clusters <= MAX_CLUSTERS &&
           0 <= given->n_levels && given->n_levels <= MAX_LEVELS;
}

static bool has_imager_data(const Observations *given) {
    bool has_clusters = given->n_clusters == 0 || (given->cluster_fraction && given->cluster_mean);
    return has_clusters && given->imager_channels && given->imager_stddev && given->imager_background;
}

/* An array with no elements may be NULL. */
static int check_spectra(const Observations *given, Steps steps, bool is_cads) {
    if (given->n_channels == 0) return CD_OK;
    bool needs_all = steps.search || steps.warnings;
    bool needs_observed = needs_all || steps.aerosol || steps.trace_gas;
    if (needs_observed && !given->channels) return CD_NO_CHANNELS;
    if (given->n_observations == 0) return CD_OK;
    if (needs_observed && !given->observed) return CD_NO_OBSERVED;
    if ((needs_all || steps.trace_gas) && !given->background) return CD_NO_BACKGROUND;
    if ((needs_all || steps.land || (steps.aerosol && is_cads)) && !given->height) return CD_NO_HEIGHT;
    return CD_OK;
}

static int check_others(const Observations *given, Steps steps, bool is_cads) {
    if ((steps.search || steps.warnings) && !(given->tropopause && given->boundary_layer_top)) return CD_NO_LAYER_TOPS;
    if ((steps.land || (steps.aerosol && is_cads)) && !given->land_fraction) return CD_NO_LAND_FRACTION;
    if (steps.imager && !has_imager_data(given)) return CD_NO_IMAGER_DATA;
    return CD_OK;
}

static int check_overcast(const Observations *given, bool wants_cloud_top) {
    if (given->n_levels == 0 && !wants_cloud_top) return CD_OK;
    bool is_whole = given->n_levels >= 2 && given->pressure && (given->overcast || given->n_channels == 0);
    return is_whole ? CD_OK : CD_NO_OVERCAST;
}

int cd_choose_steps(const cd_settings *settings, const Observations *given, const Results *wanted, Steps *steps) {
    bool is_cads = settings->release == CD_RELEASE_3_2;
    bool is_bayesian = settings->scheme == CD_BAYESIAN;
    bool wants_cloud_top = wanted->cloud_top_pressure || wanted->cloud_top_pressure_spread ||
                           wanted->cloud_fraction || wanted->cloud_fraction_spread;
    bool wants_estimates = wanted->cloud_probability || wants_cloud_top;
    bool wants_aerosol_type = wanted->aerosol_type || wanted->aerosol_optical_depth || wanted->aerosol_affected;

    steps->search = wanted->cloudy || wanted->clear_level || wanted->scenario || wants_estimates;
    steps->aerosol = wanted->aerosol || wants_aerosol_type;
    steps->trace_gas = wanted->trace_gas_affected;
    steps->land = wanted->land_sensitive;
    steps->warnings = wanted->warnings;
    bool has_imager = settings->use_imager && given->n_imager_channels > 0 && !given->given_imager;
    steps->imager = has_imager && (wanted->imager || steps->search || steps->warnings);

    if (!has_sound_counts(given)) return CD_BAD_COUNT;
    if (!is_cads && (wants_aerosol_type || steps->trace_gas || steps->land)) return CD_NEEDS_RELEASE_3_2;
    if (!is_bayesian && wants_estimates) return CD_NEEDS_BAYESIAN;
    int fault = check_spectra(given, *steps, is_cads);
    if (fault || given->n_observations == 0) return fault;
    fault = check_others(given, *steps, is_cads);
    if (fault) return fault;
    return is_bayesian && steps->search ? check_overcast(given, wants_cloud_top) : CD_OK;
}
