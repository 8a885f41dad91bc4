/* Experiment 6: puts when Feller's condition fails, under the paper's boundary conditions and under the library's. */

#include <math.h>

#include "paper.h"

static const size_t meshes[][2] = {{8, 32}, {8, 64}, {8, 72}, {8, 80}, {12, 48}, {12, 96}, {12, 108}, {12, 120}};

/* The paper's errors, by exercise, degree, form (SIPG, NIPG) and mesh. */
static const double paper[2][2][2][COUNT(meshes)] = {
    {{{0.568, 0.489, 0.491, 0.476, 0.194, 0.167, 0.166, 0.166},
      {0.566, 0.489, 0.491, 0.476, 0.197, 0.168, 0.166, 0.166}},
     {{0.113, 0.0873, 0.0815, 0.0819, 0.0181, 0.0236, 0.0267, 0.0295},
      {0.116, 0.0877, 0.0816, 0.0815, 0.0174, 0.0233, 0.0263, 0.0290}}},
    {{{0.512, 0.464, 0.474, 0.452, 0.196, 0.158, 0.159, 0.160},
      {0.510, 0.463, 0.472, 0.449, 0.194, 0.157, 0.158, 0.159}},
     {{0.131, 0.105, 0.102, 0.0963, 0.0302, 0.0269, 0.0252, 0.0248},
      {0.135, 0.108, 0.106, 1.50, 0.0304, 0.207, 3.24, 9.31}}}};

/* At spots of 90, 100 and 110, by exercise. */
static const double truth[2][3] = {{9.36862, 3.13250, 0.91752}, {10.0025, 3.2091, 0.9284}};

/* Runs and frees a solver. Returns the paper's measure: the root mean square of the errors at the three spots. */
static double mean_error(hestondg_solver *solver, const double *true_prices) {
    double squares = 0;
    run(solver);
    for (int i = 0; i < 3; i++) squares += pow(price_at(solver, 90 + 10 * i, 0.0348) - true_prices[i], 2);
    hestondg_solver_free(solver);
    return sqrt(squares / 3);
}

/* SIPG's errors under the paper's conditions, under ours, and under ours with the variance's cells graded. */
typedef struct {
    double theirs, ours, graded;
} errors;

static errors print_row(const options *chosen, int american, int degree, size_t mesh) {
    setup problem = {.market = {0.04, 0, 1.15, 0.0348, 0.39, -0.64},
                     .payoff = HESTONDG_PUT, .exercise = american ? HESTONDG_AMERICAN : HESTONDG_EUROPEAN,
                     .strike = 100, .maturity = 0.25,
                     .variance = {0, 0.5, meshes[mesh][0], 0}, .x = {-log(2), log(2), meshes[mesh][1], 0},
                     .degree = degree, .steps = 25};
    formula boundary;
    errors found;
    printf("| %d | %zu x %zu |", degree, meshes[mesh][0], meshes[mesh][1]);
    found.theirs = mean_error(new_put_as_in_paper(&problem, &boundary), truth[american]);
    printf(" %.1e | %.1e |", paper[american][degree - 1][0][mesh], found.theirs);
    problem.form = "nipg";
    printf(" %.1e |", paper[american][degree - 1][1][mesh]);
    if (!chosen->quick) printf(" %.1e", mean_error(new_put_as_in_paper(&problem, &boundary), truth[american]));
    printf(" |");
    problem.form = "sipg";
    found.ours = mean_error(new_solver(&problem), truth[american]);
    problem.variance.focus = problem.market.theta;
    found.graded = mean_error(new_solver(&problem), truth[american]);
    printf(" %.1e | %.1e |\n", found.ours, found.graded);
    return found;
}

static errors print_table(const options *chosen, int american) {
    const size_t finest = COUNT(meshes) - 1;
    const double *prices = truth[american];
    errors last = {0, 0, 0};
    printf("%s put: errors against %g, %g and %g.\n\n", american ? "\nAmerican" : "European", prices[0], prices[1],
           prices[2]);
    puts("| Degree | Mesh | Paper's SIPG | Ours | Paper's NIPG | Ours | Our conditions | Also graded |");
    puts("|---|---|---|---|---|---|---|---|");
    for (int degree = chosen->quick ? 2 : 1; degree <= 2; degree++)
        for (size_t mesh = chosen->quick ? finest : 0; mesh <= finest; mesh++)
            last = print_row(chosen, american, degree, mesh);
    puts("");
    claim(fabs(log(last.theirs / paper[american][1][0][finest])) < log(3),
          "under the paper's conditions, the last error is within a factor of 3 of the paper's");
    return last;
}

void feller_violated(const options *chosen) {
    errors european = print_table(chosen, 0);
    claim(5 * european.ours <= european.theirs, "under ours, on the same mesh, it is at least five times smaller");
    errors american = print_table(chosen, 1);
    /* At a spot of 90 the exercise boundary crosses the first of the equal cells, which no condition can mend. */
    printf("Under ours, on the same mesh, it is %.1f times smaller.\n", american.theirs / american.ours);
    claim(5 * american.graded <= american.theirs, "with as many cells, graded, it is at least five times smaller");
}
