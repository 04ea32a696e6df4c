/* Each thread's memory, with the plans for the last channel list that it screened. */
#include <stdatomic.h>
#include <string.h>

#include "library.h"

static Shelf *own_shelf(cd_screener *screener) {
    static atomic_uint n_threads;
    static _Thread_local unsigned number;  /* from 1 */
    if (!number) number = ++n_threads;
    return &screener->shelves[number % N_SHELVES];
}

/* Memory is off its shelf while it is in use, so threads that share a shelf never share memory. */
Memory *cd_borrow_memory(cd_screener *screener) {
    Memory *memory = atomic_exchange(&own_shelf(screener)->memory, NULL);
    return memory ? memory : calloc(1, sizeof *memory);
}

void cd_return_memory(cd_screener *screener, Memory *memory) {
    cd_free_memory(atomic_exchange(&own_shelf(screener)->memory, memory));
}

void cd_free_memory(Memory *memory) {
    if (!memory) return;
    free(memory->for_plans.memory);
    free(memory->for_work.memory);
    free(memory);
}

static bool has_list(const Memory *memory, const int32_t *channels, int64_t n_channels) {
    Array1 last = memory->buffers.lookup.channels;
    if (last.shape[0] != n_channels) return false;
    return n_channels == 0 || memcmp(last.data, channels, n_channels * sizeof *channels) == 0;
}

int cd_update_plans(const cd_screener *screener, Memory *memory, const Observations *given, Steps steps,
                    Precision precision) {
    /* The imager and land tests can do with any plans, so a call for those alone leaves the last list in place. */
    bool needs_list = steps.search || steps.aerosol || steps.trace_gas || steps.warnings;
    bool is_bayesian = screener->settings.scheme == CD_BAYESIAN;
    bool needs_wavenumbers = steps.warnings || is_bayesian;
    int64_t n_channels = needs_list ? given->n_channels : 0;
    if (memory->has_plans && memory->precision == precision) {
        if (!needs_list) return CD_OK;
        bool has_enough = memory->has_wavenumbers || !needs_wavenumbers;
        if (has_enough && has_list(memory, given->channels, n_channels)) return CD_OK;
    }

    memory->has_plans = false;
    Arena *arena = &memory->for_plans;
    do {
        if (!arena_restart(arena)) return CD_OUT_OF_MEMORY;
        lay_out_plan_buffers(&memory->buffers, arena, precision, n_channels, screener->max_members);
        if (is_bayesian) lay_out_bayesian_buffers(&memory->bayesian_buffers, arena, n_channels, screener->max_members);
    } while (arena_is_short(arena));
    if (n_channels) memcpy(memory->buffers.lookup.channels.data, given->channels, n_channels * sizeof(int32_t));

    make_plans_arguments arguments = {
        .records = screener->records,
        .buffers = memory->buffers,
        .plans = AS_WORDS(memory->plans),
    };
    if (needs_wavenumbers) arguments.grids = screener->grids;
    int fault = (int)screener->kernels[precision]->make_plans(&arguments);
    if (fault) return fault;
    if (is_bayesian) {
        screener->kernels[precision]->make_bayesian_plan(&(make_bayesian_plan_arguments){
            .bands = memory->plans.bands,
            .wavenumbers = memory->buffers.wavenumbers,
            .forms = screener->forms,
            .buffers = memory->bayesian_buffers,
            .plan = AS_WORDS(memory->bayesian_plan),
        });
    }
    memory->has_plans = true;
    memory->has_wavenumbers = needs_wavenumbers;
    memory->precision = precision;
    return CD_OK;
}
