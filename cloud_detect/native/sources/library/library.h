/* What the files of the library share. Only the functions of cloud_detect.h and cads_abort.c are exported. */
#pragma once
#pragma GCC visibility push(default)
#include "cloud_detect.h"
#pragma GCC visibility pop

#include "calls.h"
#include "library_kernels.h"

/* The memory of one call, which later calls use again. */
typedef struct {
    Arena for_plans;
    Arena for_work;
    PlanBuffers buffers;
    BayesianBuffers bayesian_buffers;
    Plans plans;
    BayesianPlan bayesian_plan;
    bool has_plans;  /* for the channel list in the buffers */
    bool has_wavenumbers;
    Precision precision;
} Memory;

/* Each thread has its own shelf, and its own cache line, until there are more threads than shelves. */
enum { N_SHELVES = 256 };
typedef struct {
    _Alignas(CACHE_LINE) Memory *_Atomic memory;
} Shelf;

struct cd_screener {
    cd_settings settings;
    Array1 records;  /* the settings, as kernels take them */
    Grids grids;
    Forms forms;
    int64_t max_members;
    const Kernels *kernels[2];  /* by precision */
    Shelf shelves[N_SHELVES];
};

/* The steps that the results of a call need. */
typedef struct {
    bool search;
    bool aerosol;
    bool trace_gas;
    bool land;
    bool warnings;
    bool imager;
} Steps;

int cd_choose_steps(const cd_settings *settings, const Observations *given, const Results *wanted, Steps *steps);

/* Return NULL if there is no memory. */
Memory *cd_borrow_memory(cd_screener *screener);
void cd_return_memory(cd_screener *screener, Memory *memory);
void cd_free_memory(Memory *memory);

/* See that the memory has plans for the channel list of a call. */
int cd_update_plans(const cd_screener *screener, Memory *memory, const Observations *given, Steps steps,
                    Precision precision);

/* Return a struct as the array of words into which a kernel writes it. */
#define AS_WORDS(value) ((Array1){&(value), {sizeof(value) / sizeof(int64_t)}})
