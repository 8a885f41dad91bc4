/* A small solve on the general path needs little address space: no kernel keeps a large buffer of its own. */

#include "check.h"

#include <sys/resource.h>
#include <unistd.h>

#define EDGES 9

static size_t bytes_mapped(void) {
    size_t pages;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%zu", &pages) == 1 && fclose(file) == 0);
    return pages * (size_t)sysconf(_SC_PAGESIZE);
}

int main(void) {
    double variance[EDGES], x[EDGES];
    for (int i = 0; i < EDGES; i++) {
        variance[i] = (double)i / (EDGES - 1);
        x[i] = 2 * variance[i] - 1;
    }
    hestondg_settings *settings = new_settings(1e-3);
    hestondg_mesh *mesh;
    hestondg_solver *solver;
    OK(hestondg_settings_set_number(settings, "degree", 2));
    OK(hestondg_mesh_from_edges(HESTONDG_TRIANGLES, EDGES, variance, EDGES, x, &mesh));
    OK(hestondg_solver_new(new_model(), new_put(HESTONDG_EUROPEAN), mesh, settings, &solver));

    const rlim_t bytes = bytes_mapped() + (4 << 20);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}) == 0);
    OK(hestondg_solver_run(solver));
    return 0;
}
