/* Experiment 5: the complementarity solvers on an American put, and a three-year put at five correlations. */

#include <math.h>

#include "paper.h"

#define TRUTH 0.795982
/* Each solve may miss by the default lcp_tolerance, 1e-9 of the strike. */
#define LCP_TOLERANCE 1e-9

static const size_t meshes[] = {8, 12, 16, 20};

/* The paper says only that x is graded, with four times the cells of the variance. */
static setup put_on_mesh(size_t cells, const char *lcp) {
    return (setup){.market = {0.1, 0, 5, 0.16, 0.9, 0.1},
                   .payoff = HESTONDG_PUT, .exercise = HESTONDG_AMERICAN, .strike = 10, .maturity = 0.25,
                   .variance = {0.0025, 0.5, cells, 0}, .x = {-5, 5, 4 * cells, 0.15},
                   .degree = 1, .steps = 25, .lcp = lcp};
}

/* Rannacher's first two steps are two solves each. */
static int solves(const setup *problem) { return problem->steps + 2; }

typedef struct {
    double price, iterations;
} result;

/* Prints the price, the seconds and the iterations for each solve. */
static result report(setup problem, int conditions_of_paper) {
    formula boundary;
    hestondg_solver *solver = conditions_of_paper ? new_put_as_in_paper(&problem, &boundary) : new_solver(&problem);
    double seconds = run(solver);
    result found = {price_at(solver, 10, 0.25), counter(solver, "lcp_iterations") / solves(&problem)};
    printf(" %.6f | %.1f | %.1f |", found.price, seconds, found.iterations);
    hestondg_solver_free(solver);
    return found;
}

static void preconditioners(const options *chosen) {
    static const struct {
        const char *lcp;
        struct {
            double price, seconds, iterations;
        } paper[COUNT(meshes)];
    } variants[] = {
        {"psor_left", {{0.9090, 2.2, 7.7}, {0.8475, 9.5, 8}, {0.8257, 30.4, 8}, {0.8138, 73.5, 8}}},
        {"psor_right", {{0.7950, 1.9, 6}, {0.8342, 7.7, 6}, {0.8350, 24.3, 6}, {0.8346, 61.3, 6}}},
        {"psor_two_sided", {{0.7791, 3.0, 6.6}, {0.8024, 19.4, 7}, {0.8053, 95.7, 7}, {0.8042, 307.7, 7}}},
    };
    size_t count = chosen->dense ? 4 : chosen->quick ? 1 : 2;
    double most = 0;
    puts("| Preconditioner | Mesh | Price | Seconds | Iterations | Paper's price | Seconds | Iterations |");
    puts("|---|---|---|---|---|---|---|---|");
    for (size_t v = 0; v < COUNT(variants); v++) {
        for (size_t m = 0; m < count; m++) {
            printf("| %s | %zu x %zu |", variants[v].lcp, meshes[m], 4 * meshes[m]);
            most = fmax(most, report(put_on_mesh(meshes[m], variants[v].lcp), 1).iterations);
            printf(" %.4f | %.1f | %.1f |\n", variants[v].paper[m].price, variants[v].paper[m].seconds,
                   variants[v].paper[m].iterations);
        }
    }
    puts(chosen->dense ? "" : "\nThe finer meshes need --dense.");
    claim(most < 10, "each preconditioner needs fewer than 10 sweeps a solve");
}

static void true_problem(const options *chosen) {
    result exact = {0, 0}, ours = {0, 0};
    double gap = 0, allowed = 0, most = 0;
    puts("\n| Mesh | Active set | Seconds | Iterations | Plain PSOR | Seconds | Iterations "
         "| Active set, our conditions | Seconds | Iterations |\n|---|---|---|---|---|---|---|---|---|---|");
    for (size_t m = 0; m < COUNT(meshes); m += chosen->quick ? COUNT(meshes) - 1 : 1) {
        setup problem = put_on_mesh(meshes[m], "active_set");
        printf("| %zu x %zu |", meshes[m], 4 * meshes[m]);
        exact = report(problem, 1);
        if (chosen->quick && m > 0)
            printf(" | | |");
        else
            gap = fmax(gap, fabs(report(put_on_mesh(meshes[m], "psor"), 1).price - exact.price));
        allowed = LCP_TOLERANCE * problem.strike * solves(&problem);
        most = fmax(most, exact.iterations);
        ours = report(problem, 0);
        puts("");
    }
    printf("\nPlain PSOR and the active set differ by at most %.1e.\n", gap);
    claim(fabs(exact.price - TRUTH) < 2e-3 && fabs(ours.price - TRUTH) < 2e-3,
          "on 20 x 80, the active set is within 2e-3 of the truth under either set of conditions");
    claim(most < 3, "the active set needs fewer than 3 iterations a solve on every mesh");
    claim(gap < allowed, "plain PSOR agrees with it to the tolerance, summed over the solves");
}

static void correlations(void) {
    static const struct {
        double rho, paper[3];
    } rows[] = {{-0.7571, {14.9206, 10.4266, 8.5346}},
                {-0.5, {15.4264, 10.7104, 8.4332}},
                {0, {16.3747, 11.1430, 8.0937}},
                {0.5, {17.2760, 11.5011, 7.5108}},
                {0.7571, {17.7561, 11.7019, 7.0502}}};
    const double variance = 0.05;
    double worst = 0;
    puts("\n| rho | Spot 90 | Paper's | Truth | Spot 100 | Paper's | Truth | Spot 110 | Paper's | Truth |");
    puts("|---|---|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < COUNT(rows); i++) {
        setup problem = {.market = {0.03, 0, 0.6067, 0.0707, 0.2928, rows[i].rho},
                         .payoff = HESTONDG_PUT, .exercise = HESTONDG_AMERICAN, .strike = 100, .maturity = 3,
                         .variance = {0, 1, 10, 0.05}, .x = {-5, 5, 40, 0.3}, .degree = 2, .steps = 75};
        hestondg_solver *solver = new_solver(&problem);
        run(solver);
        printf("| %g |", rows[i].rho);
        for (int s = 0; s < 3; s++) {
            double spot = 90 + 10 * s, price = price_at(solver, spot, variance);
            double truth = true_price(&problem, spot, variance);
            printf(" %.3f | %.3f | %.3f |", price, rows[i].paper[s], truth);
            worst = fmax(worst, fabs(price - truth));
        }
        puts("");
        hestondg_solver_free(solver);
    }
    puts("");
    claim(worst < 1e-2, "the three-year puts are within 0.01 of the error-controlled prices");
}

void american_put(const options *chosen) {
    printf("The true price is %.6f. Iterations are the mean for one solve.\n\n", TRUTH);
    preconditioners(chosen);
    true_problem(chosen);
    if (!chosen->quick) correlations();
}
