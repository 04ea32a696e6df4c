/* cloud-detect 0.4.0: cloud screening of infrared sounder channels, for C and C++.
 *
 * Each function that can fail returns CD_OK or a code, which cd_message puts into words. None prints or stops the
 * program. A program that is compiled with this header works with every later library: each struct starts with its
 * size, and new members only ever go at its end.
 */
#ifndef CLOUD_DETECT_H
#define CLOUD_DETECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Sizes and versions */
enum {
    CD_INTERFACE_VERSION = 1,
    CD_MAX_BANDS = 8
};

/* Releases */
enum {
    CD_RELEASE_2_3 = 23,
    CD_RELEASE_3_2 = 32
};

/* Sensors */
enum {
    CD_AIRS = 11,
    CD_IASI = 16,
    CD_CRIS = 27,
    CD_IRS = 57,
    CD_IASING = 59,
    CD_IRIS = 69,
    CD_IKFS2 = 94,
    CD_HIRAS = 97,
    CD_GIIRS = 98,
    CD_HIRAS2 = 133
};

/* Schemes */
enum {
    CD_RANKED = 0,
    CD_BAYESIAN = 1
};

/* Codes */
enum {
    CD_OK = 0,
    CD_OUT_OF_MEMORY = 1,
    CD_NULL_POINTER = 2,
    CD_WRONG_SIZE = 3,
    CD_UNKNOWN_RELEASE = 10,
    CD_UNKNOWN_SENSOR = 11,
    CD_BAD_NAMELIST = 12,
    CD_BAD_BAND_COUNT = 13,
    CD_BAD_BAND_SIZE = 14,
    CD_BAD_GRADIENT_INTERVAL = 15,
    CD_BAD_SMOOTHING_WIDTH = 16,
    CD_BAD_IMAGER_SETTING = 17,
    CD_BAD_AEROSOL_SETTING = 18,
    CD_BAD_TRACE_GAS_SETTING = 19,
    CD_SETTING_NOT_FINITE = 20,
    CD_UNKNOWN_SCHEME = 21,
    CD_BAD_MISSING_BELOW = 22,
    CD_BAD_PROBABILITY_LIMIT = 23,
    CD_BAD_COUNT = 40,
    CD_WRONG_SHAPE = 41,
    CD_REPEATED_CHANNEL = 42,
    CD_REPEATED_IMAGER_CHANNEL = 43,
    CD_NO_CHANNELS = 44,
    CD_NO_OBSERVED = 45,
    CD_NO_BACKGROUND = 46,
    CD_NO_HEIGHT = 47,
    CD_NO_LAYER_TOPS = 48,
    CD_NO_LAND_FRACTION = 49,
    CD_NO_IMAGER_DATA = 50,
    CD_NO_OVERCAST = 51,
    CD_NEEDS_RELEASE_3_2 = 52,
    CD_NEEDS_BAYESIAN = 53
};

/* How a band was searched */
enum {
    CD_SCENARIO_NO_USABLE_CHANNEL = 0,
    CD_SCENARIO_QUICK_EXIT = 1,
    CD_SCENARIO_WARM_START = 2,
    CD_SCENARIO_COLD_START = 3,
    CD_SCENARIO_NO_SIGNATURE = 4,
    CD_SCENARIO_WARM_CLOUD_SIGNATURE = 5,
    CD_SCENARIO_CLOUD_SIGNATURE = 6
};

/* Why the imager sees cloud */
enum {
    CD_IMAGER_FAR_FROM_BACKGROUND = 1,
    CD_IMAGER_INCONSISTENT = 2,
    CD_IMAGER_INHOMOGENEOUS = 4
};

/* Types of aerosol */
enum {
    CD_AEROSOL_NONE = 0,
    CD_AEROSOL_DUST = 1,
    CD_AEROSOL_ASH = 2,
    CD_AEROSOL_UNCLASSIFIED = 3,
    CD_AEROSOL_OVER_LAND = 4
};

/* Warnings of suspicious data. None changes a flag. The last is for band 1, and the next bits are for the others. */
#define CD_WARNING_TOO_COLD (UINT64_C(1) << 0)
#define CD_WARNING_TOO_HOT (UINT64_C(1) << 1)
#define CD_WARNING_NOT_FINITE (UINT64_C(1) << 2)
#define CD_WARNING_BEYOND_THE_POLE (UINT64_C(1) << 3)
#define CD_WARNING_LEVELS_OUT_OF_RANGE (UINT64_C(1) << 4)
#define CD_WARNING_LEVELS_SWAPPED (UINT64_C(1) << 5)
#define CD_WARNING_IMAGER_ALL_ZERO (UINT64_C(1) << 6)
#define CD_WARNING_NO_AEROSOL_TEST (UINT64_C(1) << 7)
#define CD_WARNING_NO_FIRST_AEROSOL_TEST (UINT64_C(1) << 8)
#define CD_WARNING_NO_TRACE_GAS_CHECK (UINT64_C(1) << 9)
#define CD_WARNING_NOT_A_LAND_FRACTION (UINT64_C(1) << 10)
#define CD_WARNING_RADIANCES_AS_TEMPERATURES (UINT64_C(1) << 13)
#define CD_WARNING_DEPARTURES_AS_TEMPERATURES (UINT64_C(1) << 14)
#define CD_WARNING_NO_POSITION (UINT64_C(1) << 15)
#define CD_WARNING_HEIGHTS_GROW_UPWARD (UINT64_C(1) << 16)
#define CD_WARNING_FILL_IN_HEIGHTS (UINT64_C(1) << 17)
#define CD_WARNING_FILL_IN_TROPOPAUSE (UINT64_C(1) << 18)
#define CD_WARNING_FILL_IN_BOUNDARY_LAYER_TOP (UINT64_C(1) << 19)
#define CD_WARNING_FILL_IN_IMAGER (UINT64_C(1) << 20)
#define CD_WARNING_IMAGER_IN_PER_CENT (UINT64_C(1) << 21)
#define CD_WARNING_MISSING_CHANNELS_CLEARED (UINT64_C(1) << 22)
#define CD_WARNING_OVERCAST_NOT_USED (UINT64_C(1) << 23)
#define CD_WARNING_EMPTY_BAND (UINT64_C(1) << 24)

/* All that decides the flags. It holds no pointer, so it can be copied or broadcast as bytes. It takes half a megabyte,
 * which is too much for some threads' stacks. The remarks name the namelist variables. */
typedef struct cd_settings {
    int32_t size;                               /* bytes, by which later versions know this one; never change it */
    int32_t release;                            /* 23 or 32 */
    int32_t sensor;                             /* RTTOV's number */
    int32_t n_bands;                            /* N__Num_Bands */
    int32_t n_band_channels[8];                 /* N__Band_Size */
    int32_t band_channels[8][16922];            /* N__Bands */
    int32_t band_smoothing_width[8];            /* N__Window_Width */
    int32_t band_gradient_interval[8];          /* N__GradChkInterval */
    int32_t band_window_channels[8][2];         /* N__Window_Bounds */
    double band_departure_threshold[8];         /* R__BT_Threshold */
    double band_gradient_threshold[8];          /* R__Grad_Threshold */
    double band_window_gradient_threshold[8];   /* R__Window_Grad_Threshold */
    bool quick_exit;                            /* L__Do_Quick_Exit */
    bool cross_band;                            /* L__Do_CrossBand */
    int32_t band_source_band[8];                /* N__BandToUse */
    bool use_imager;                            /* L__Do_Imager_Cloud_Detection */
    int32_t n_imager_channels;                  /* N__Num_Imager_Chans */
    int32_t imager_clusters;                    /* N__Num_Imager_Clusters */
    int32_t imager_channels[8];                 /* N__Imager_Chans */
    double imager_stddev_thresholds[8];         /* R__Stddev_Threshold */
    double imager_coverage_threshold;           /* R__Coverage_Threshold */
    double imager_departure_threshold;          /* R__FG_Departure_Threshold */
    int32_t n_aerosol_tests;                    /* N__Num_Aerosol_Tests */
    int32_t n_aerosol_channels[8];              /* N__Num_Aerosol_Chans */
    int32_t aerosol_channels[8][8];             /* N__Aerosol_Chans */
    double aerosol_thresholds[8][2];            /* R__Aerosol_TBD */
    int32_t aerosol_mean_width;                 /* N__Mean_Aerosol_Chans */
    int32_t n_aerosol_optical_depth_coefficients[8]; /* N__Num_Regression */
    double aerosol_optical_depth_coefficients[8][8]; /* R__coef_AOD */
    double dust_height_coefficients[3];         /* R__Rank_Thres_Coeff */
    double unclassified_height_threshold;       /* R__Unclassified_Thres */
    double aerosol_land_threshold;              /* R__Land_Fraction_Thres */
    int32_t n_trace_gas_checks;                 /* N__Num_Trace_Gas_Checks */
    int32_t n_trace_gas_tracers[8];             /* N__Num_Tracer_Channels */
    int32_t trace_gas_tracers[8][20];           /* N__Tracer_Channels */
    int32_t n_trace_gas_controls[8];            /* N__Num_Control_Channels */
    int32_t trace_gas_controls[8][20];          /* N__Control_Channels */
    int32_t n_trace_gas_flagged[8];             /* N__Num_Flagged_Channels */
    int32_t trace_gas_flagged[8][20];           /* N__Flagged_Channels */
    double trace_gas_observed_threshold[8];     /* R__D_Obs_Threshold */
    double trace_gas_departure_threshold[8];    /* R__D_Dep_Threshold */
    double land_fraction_threshold;             /* R__Land_Fraction_Thres */
    double land_height_threshold;               /* R__Level_Thres */
    int32_t scheme;                             /* CD_RANKED or CD_BAYESIAN */
    bool corrected;                             /* whether the Fortran's defects are mended */
    bool band_one_clears_all;                   /* whether band 1 also decides the channels that are in no band */
    double missing_below;                       /* K: a lower temperature is missing */
    double probability_limit;                   /* of the Bayesian scheme, or -1 for its own */
} cd_settings;

/* The inputs and the results of a call, in 32 bits and then in 64. Start from zeros, and set the size.
 *
 * Arrays are contiguous, and [n] is the observation. A result is only worked out if its pointer is set, and an input is
 * only needed if such a result depends on it. */
typedef struct cd_observations_f32 {
    int64_t size;                               /* sizeof this struct */
    int64_t n_observations;                     /* fields of view */
    int64_t n_channels;
    int64_t n_imager_channels;                  /* 0 without imager data */
    int64_t n_clusters;
    int64_t n_levels;                           /* 0 without overcast spectra */
    const int32_t *channels;                    /* [n_channels] the sensor's own numbers, in any order */
    const float *observed;                      /* [n][n_channels] K; negative if missing */
    const float *background;                    /* [n][n_channels] K, for a clear sky; negative if missing */
    const float *height;                        /* [n][n_channels] in any unit that grows towards the surface */
    const float *tropopause;                    /* [n] in that unit */
    const float *boundary_layer_top;            /* [n] in that unit */
    const float *land_fraction;                 /* [n] 0 to 1 */
    const int32_t *imager_channels;             /* [n_imager_channels] */
    const float *cluster_fraction;              /* [n][n_clusters] 0 to 1 */
    const float *cluster_mean;                  /* [n][n_clusters][n_imager_channels] K */
    const float *imager_stddev;                 /* [n][n_imager_channels] K */
    const float *imager_background;             /* [n][n_imager_channels] K */
    const uint8_t *given_imager;                /* [n] replaces the imager checks; not 0 if it sees cloud */
    const float *longitude;                     /* [n] degrees east; only for the warnings */
    const float *latitude;                      /* [n] degrees north; only for the warnings */
    const float *overcast;                      /* [n][n_channels][n_levels] K, top level first; Bayesian */
    const float *pressure;                      /* [n][n_levels] hPa; Bayesian */
    const float *noise;                         /* [n][n_channels] K; Bayesian */
    const float *snow_ice_fraction;             /* [n] 0 to 1; Bayesian */
} cd_observations_f32;

typedef struct cd_results_f32 {
    int64_t size;                               /* sizeof this struct */
    uint8_t *cloudy;                            /* [n][n_channels] 0 if clear, 1 if cloudy or unusable */
    float *clear_level;                         /* [n][CD_MAX_BANDS] the height of the lowest clear channel */
    uint8_t *scenario;                          /* [n][CD_MAX_BANDS] a CD_SCENARIO */
    uint8_t *imager;                            /* [n] a sum of CD_IMAGER */
    uint8_t *aerosol;                           /* [n] 1 if there is any */
    uint64_t *warnings;                         /* [n] a sum of CD_WARNING */
    uint8_t *aerosol_type;                      /* [n] a CD_AEROSOL; release 3.2 */
    float *aerosol_optical_depth;               /* [n] release 3.2 */
    uint8_t *aerosol_affected;                  /* [n][n_channels] release 3.2 */
    uint8_t *trace_gas_affected;                /* [n][n_channels] release 3.2 */
    uint8_t *land_sensitive;                    /* [n][n_channels] release 3.2 */
    float *cloud_probability;                   /* [n][n_channels] Bayesian */
    float *cloud_top_pressure;                  /* [n] hPa; Bayesian, from overcast spectra */
    float *cloud_top_pressure_spread;           /* [n] hPa; likewise */
    float *cloud_fraction;                      /* [n] likewise */
    float *cloud_fraction_spread;               /* [n] likewise */
} cd_results_f32;

typedef struct cd_observations_f64 {
    int64_t size;                               /* sizeof this struct */
    int64_t n_observations;                     /* fields of view */
    int64_t n_channels;
    int64_t n_imager_channels;                  /* 0 without imager data */
    int64_t n_clusters;
    int64_t n_levels;                           /* 0 without overcast spectra */
    const int32_t *channels;                    /* [n_channels] the sensor's own numbers, in any order */
    const double *observed;                     /* [n][n_channels] K; negative if missing */
    const double *background;                   /* [n][n_channels] K, for a clear sky; negative if missing */
    const double *height;                       /* [n][n_channels] in any unit that grows towards the surface */
    const double *tropopause;                   /* [n] in that unit */
    const double *boundary_layer_top;           /* [n] in that unit */
    const double *land_fraction;                /* [n] 0 to 1 */
    const int32_t *imager_channels;             /* [n_imager_channels] */
    const double *cluster_fraction;             /* [n][n_clusters] 0 to 1 */
    const double *cluster_mean;                 /* [n][n_clusters][n_imager_channels] K */
    const double *imager_stddev;                /* [n][n_imager_channels] K */
    const double *imager_background;            /* [n][n_imager_channels] K */
    const uint8_t *given_imager;                /* [n] replaces the imager checks; not 0 if it sees cloud */
    const double *longitude;                    /* [n] degrees east; only for the warnings */
    const double *latitude;                     /* [n] degrees north; only for the warnings */
    const double *overcast;                     /* [n][n_channels][n_levels] K, top level first; Bayesian */
    const double *pressure;                     /* [n][n_levels] hPa; Bayesian */
    const double *noise;                        /* [n][n_channels] K; Bayesian */
    const double *snow_ice_fraction;            /* [n] 0 to 1; Bayesian */
} cd_observations_f64;

typedef struct cd_results_f64 {
    int64_t size;                               /* sizeof this struct */
    uint8_t *cloudy;                            /* [n][n_channels] 0 if clear, 1 if cloudy or unusable */
    double *clear_level;                        /* [n][CD_MAX_BANDS] the height of the lowest clear channel */
    uint8_t *scenario;                          /* [n][CD_MAX_BANDS] a CD_SCENARIO */
    uint8_t *imager;                            /* [n] a sum of CD_IMAGER */
    uint8_t *aerosol;                           /* [n] 1 if there is any */
    uint64_t *warnings;                         /* [n] a sum of CD_WARNING */
    uint8_t *aerosol_type;                      /* [n] a CD_AEROSOL; release 3.2 */
    double *aerosol_optical_depth;              /* [n] release 3.2 */
    uint8_t *aerosol_affected;                  /* [n][n_channels] release 3.2 */
    uint8_t *trace_gas_affected;                /* [n][n_channels] release 3.2 */
    uint8_t *land_sensitive;                    /* [n][n_channels] release 3.2 */
    double *cloud_probability;                  /* [n][n_channels] Bayesian */
    double *cloud_top_pressure;                 /* [n] hPa; Bayesian, from overcast spectra */
    double *cloud_top_pressure_spread;          /* [n] hPa; likewise */
    double *cloud_fraction;                     /* [n] likewise */
    double *cloud_fraction_spread;              /* [n] likewise */
} cd_results_f64;

/* Settings that have been checked. Any number of threads may screen with one at the same time. */
typedef struct cd_screener cd_screener;

/* Fill in the defaults of a sensor. The size is sizeof *settings. */
int cd_default_settings(cd_settings *settings, size_t size, int release, int sensor);

/* Check and copy the settings. After a fault, *screener is NULL. */
int cd_create(const cd_settings *settings, cd_screener **screener);

/* Free a screener, which no thread may be using. NULL is ignored. */
void cd_destroy(cd_screener *screener);

/* Screen any number of fields of view, in the precision of their arrays. The channel list may change from call to call.
 * After a fault, no result has been written. */
int cd_screen_f32(cd_screener *screener, const cd_observations_f32 *observations, const cd_results_f32 *results);
int cd_screen_f64(cd_screener *screener, const cd_observations_f64 *observations, const cd_results_f64 *results);

/* Return one line for a code, or for the lowest bit that is set in the warnings. It must not be freed. */
const char *cd_message(int code);
const char *cd_warning_message(uint64_t warnings);

/* Return the CD_INTERFACE_VERSION of the library that is running. It rises whenever something is added. */
int cd_library_version(void);

#ifdef __cplusplus
}
#endif

#endif
