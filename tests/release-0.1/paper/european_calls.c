/* Experiment 2: calls of eight strikes at a spot of 100, with values imposed on all four sides. */

#include <math.h>

#include "paper.h"

static double call_without_variance(const setup *problem, double tau, double variance, double x) {
    (void)variance;
    return problem->strike * fmax(exp(x - problem->market.rf * tau) - exp(-problem->market.rd * tau), 0);
}

static double share(const setup *problem, double tau, double variance, double x) {
    (void)variance;
    return problem->strike * exp(x - problem->market.rf * tau);
}

void european_calls(const options *chosen) {
    static const struct {
        double strike, paper_error[2];
    } rows[] = {{90, {4.48e-4, 4.73e-5}},  {95, {2.75e-4, 5.12e-5}},  {100, {1.60e-3, 1.59e-5}},
                {105, {1.79e-4, 5.33e-5}}, {110, {1.79e-3, 5.25e-5}}, {115, {5.16e-4, 1.26e-4}},
                {130, {1.56e-3, 2.05e-4}}, {150, {5.42e-4, 1.99e-4}}};
    const double spot = 100, variance = 0.25;
    /* A call scales with its strike, so one solve at a strike of 1 serves them all. */
    setup problem = {.market = {0.05, 0.01, 1, 0.09, 0.4, -0.7},
                     .payoff = HESTONDG_CALL, .exercise = HESTONDG_EUROPEAN, .strike = 1, .maturity = 1,
                     .variance = {0, 4, 64, 0}, .x = {-2, 2, 64, 0}, .steps = 100};
    formula low = {call_without_variance, &problem}, high = {share, &problem};
    hestondg_solver *solvers[2];
    double worst[2] = {0, 0};
    (void)chosen;
    for (int k = 0; k < 2; k++) {
        problem.degree = k + 1;
        solvers[k] = new_solver(&problem);
        for (int32_t side = HESTONDG_LOW_VARIANCE; side <= HESTONDG_HIGH_SPOT; side++)
            impose(solvers[k], side, HESTONDG_DIRICHLET, side == HESTONDG_HIGH_VARIANCE ? &high : &low);
        run(solvers[k]);
    }
    puts("| Strike | Truth | Degree 1 | Relative error | Paper's | Degree 2 | Relative error | Paper's |");
    puts("|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < COUNT(rows); i++) {
        double strike = rows[i].strike, truth = strike * true_price(&problem, spot / strike, variance);
        printf("| %.0f | %.4f |", strike, truth);
        for (int k = 0; k < 2; k++) {
            double price = strike * price_at(solvers[k], spot / strike, variance), error = fabs(price / truth - 1);
            printf(" %.4f | %.1e | %.1e |", price, error, rows[i].paper_error[k]);
            worst[k] = fmax(worst[k], error);
        }
        puts("");
    }
    for (int k = 0; k < 2; k++) hestondg_solver_free(solvers[k]);
    puts("");
    claim(worst[0] < 1e-2 && worst[1] < 3e-4, "relative errors are under 1e-2 at degree 1 and 3e-4 at degree 2");
}
