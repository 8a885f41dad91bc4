/* Runs the six experiments of Kozpinar, Uzunca and Karasozen, and fails if one of our claims about them does. */

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "paper.h"

static const struct {
    const char *title;
    void (*run)(const options *);
} experiments[] = {
    {"Orders of convergence to a known solution", known_solution},
    {"European calls", european_calls},
    {"Strong convection, on a uniform and an adaptive mesh", strong_convection},
    {"A digital call, with and without Rannacher smoothing", digital_call},
    {"An American put, by each complementarity solver", american_put},
    {"Puts when Feller's condition fails", feller_violated},
};

static const char usage[] =
    "usage: paper [--quick] [--dense] [--csv FOLDER] [EXPERIMENT ...]\n"
    "  EXPERIMENT    1 to 6; all of them by default\n"
    "  --quick       only the meshes that the claims need\n"
    "  --dense       add the dense preconditioners' two finest meshes: many minutes, and 2.5 GB\n"
    "  --csv FOLDER  write the data of experiments 1 and 3 into this existing folder\n";

int main(int argc, char **argv) {
    options chosen = {0, 0, NULL};
    int wanted[COUNT(experiments)] = {0}, any = 0;
    for (int i = 1; i < argc; i++) {
        size_t index = (size_t)(argv[i][0] - '1');
        if (!strcmp(argv[i], "--quick")) {
            chosen.quick = 1;
        } else if (!strcmp(argv[i], "--dense")) {
            chosen.dense = 1;
        } else if (!strcmp(argv[i], "--csv") && i + 1 < argc) {
            chosen.folder = argv[++i];
        } else if (index < COUNT(experiments) && !argv[i][1]) {
            any = wanted[index] = 1;
        } else {
            fputs(usage, stderr);
            return strcmp(argv[i], "--help") ? EXIT_FAILURE : EXIT_SUCCESS;
        }
    }

    /* Each row shows as soon as it is solved, also through a pipe. */
    setvbuf(stdout, NULL, _IONBF, 0);
    for (size_t i = 0; i < COUNT(experiments); i++) {
        if (any && !wanted[i]) continue;
        printf("## Experiment %zu of %zu: %s\n\n", i + 1, COUNT(experiments), experiments[i].title);
        experiments[i].run(&chosen);
        printf("(%.0f s of processor time so far)\n\n", (double)clock() / CLOCKS_PER_SEC);
    }
    if (failed_claims()) fprintf(stderr, "paper: %d of the claims failed\n", failed_claims());
    return failed_claims() ? EXIT_FAILURE : EXIT_SUCCESS;
}
