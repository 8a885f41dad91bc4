/* Experiment 4: Crank-Nicolson does not damp the jump in a digital's payoff, and Rannacher's start does. */

#include <math.h>

#include "paper.h"

void digital_call(const options *chosen) {
    static const struct {
        size_t in_variance, in_x;
        double paper[2];
    } rows[] = {{8, 16, {0.524935, 0.524910}},
                {16, 64, {0.494234, 0.496226}},
                {32, 128, {0.368798, 0.484065}},
                {64, 256, {0.554879, 0.483568}}};
    static const char *const schemes[] = {"crank_nicolson", "rannacher"};
    const double variance = 0.05225;
    setup problem = {.market = {log(1.052), log(1.048), 2.5, 0.06, 0.5, -0.1},
                     .payoff = HESTONDG_DIGITAL_CALL, .exercise = HESTONDG_EUROPEAN, .strike = 1, .maturity = 0.25,
                     .degree = 1, .steps = 10};
    double truth = true_price(&problem, 1, variance), errors[2] = {0, 0};
    printf("The true price is %.6f. Relative errors are in brackets.\n", truth);
    puts("The point lies on an edge: the price is the mean of two traces, and the jump is their difference.\n");
    puts("| Mesh | Crank-Nicolson | Jump | Paper's | Rannacher | Jump | Paper's |\n|---|---|---|---|---|---|---|");
    for (size_t i = chosen->quick ? COUNT(rows) - 1 : 0; i < COUNT(rows); i++) {
        problem.variance = (axis){0.0025, 0.559951, rows[i].in_variance, 0};
        problem.x = (axis){-5, 5, rows[i].in_x, 0};
        printf("| %zu x %zu |", rows[i].in_variance, rows[i].in_x);
        for (int s = 0; s < 2; s++) {
            problem.scheme = schemes[s];
            /* The library's own values on the spot sides are the paper's, once corrected: 0 and exp(-rd tau). */
            hestondg_solver *solver = new_solver(&problem);
            impose(solver, HESTONDG_LOW_VARIANCE, HESTONDG_NEUMANN, NULL);
            impose(solver, HESTONDG_HIGH_VARIANCE, HESTONDG_NEUMANN, NULL);
            run(solver);
            double price = price_at(solver, 1, variance), paper = rows[i].paper[s];
            errors[s] = fabs(price / truth - 1);
            double jump = fabs(price_at(solver, 1 + 1e-8, variance) - price_at(solver, 1 - 1e-8, variance));
            printf(" %.6f (%.1e) | %.1e | %.6f (%.1e) |", price, errors[s], jump, paper, fabs(paper / truth - 1));
            hestondg_solver_free(solver);
        }
        puts("");
    }
    puts("");
    claim(errors[1] < 1e-3 && errors[0] > 1e-2,
          "on 64 x 256, Rannacher errs by under 1e-3 and Crank-Nicolson by over 1e-2");
}
