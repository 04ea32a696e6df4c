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

/* A workspace is off its shelf while it is in use, so threads that share a shelf never share a workspace. */
Workspace *cd_borrow_workspace(cd_screener *screener) {
    Workspace *workspace = atomic_exchange(&own_shelf(screener)->workspace, NULL);
    return workspace ? workspace : calloc(1, sizeof *workspace);
}

void cd_return_workspace(cd_screener *screener, Workspace *workspace) {
    cd_free_workspace(atomic_exchange(&own_shelf(screener)->workspace, workspace));
}

void cd_free_workspace(Workspace *workspace) {
    if (!workspace) return;
    free(workspace->plan_memory.memory);
    free(workspace->work_memory.memory);
    free(workspace);
}

static bool has_list(const Workspace *workspace, const int32_t *channels, int64_t n_channels) {
    Array1 last = workspace->room.lookup.channels;
    if (last.shape[0] != n_channels) return false;
    return n_channels == 0 || memcmp(last.data, channels, n_channels * sizeof *channels) == 0;
}

int cd_update_plans(const cd_screener *screener, Workspace *workspace, const Observations *given, Steps steps,
                    Precision precision) {
    /* The imager and land tests can do with any plans, so a call for those alone leaves the last list in place. */
    bool needs_list = steps.search || steps.aerosol || steps.trace_gas || steps.warnings;
    bool needs_wavenumbers = steps.warnings || screener->settings.scheme == CD_BAYESIAN;
    int64_t n_channels = needs_list ? given->n_channels : 0;
    if (workspace->has_plans && workspace->precision == precision) {
        if (!needs_list) return CD_OK;
        bool has_enough = workspace->has_wavenumbers || !needs_wavenumbers;
        if (has_enough && has_list(workspace, given->channels, n_channels)) return CD_OK;
    }

    workspace->has_plans = false;
    Arena *arena = &workspace->plan_memory;
    do {
        if (!arena_restart(arena)) return CD_OUT_OF_MEMORY;
        lay_out_plan_room(&workspace->room, arena, precision, n_channels, screener->max_members);
    } while (arena_is_short(arena));
    if (n_channels) memcpy(workspace->room.lookup.channels.data, given->channels, n_channels * sizeof(int32_t));

    make_plans_arguments arguments = {
        .records = screener->records,
        .room = workspace->room,
        .plans = AS_WORDS(workspace->plans),
    };
    if (needs_wavenumbers) arguments.grids = screener->grids;
    int fault = (int)screener->kernels[precision]->make_plans(&arguments);
    workspace->has_plans = !fault;
    workspace->has_wavenumbers = needs_wavenumbers;
    workspace->precision = precision;
    return fault;
}
