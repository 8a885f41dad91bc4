/* Experiment 3: a call under a foreign rate of log(100), on a uniform mesh and on an adaptive one. */

#include <math.h>
#include <stdlib.h>

#include "paper.h"

/* Errors are sampled at the centres of this grid, whose counts are prime so that it follows no mesh. */
enum { SAMPLES_V = 199, SAMPLES_X = 307, SAMPLES = SAMPLES_V * SAMPLES_X };

static double normal_distribution(double y) { return erfc(-y / sqrt(2)) / 2; }

static double at_high_variance(const setup *problem, double tau, double variance, double x) {
    (void)variance;
    return problem->strike * exp(x - problem->market.rf * tau);
}

/* Black and Scholes' price at the lowest variance. */
static double at_low_variance(const setup *problem, double tau, double variance, double x) {
    market m = problem->market;
    double deviation = sqrt(problem->variance.low * tau), d = (x + (m.rd - m.rf) * tau) / deviation;
    return at_high_variance(problem, tau, variance, x) * normal_distribution(d + deviation / 2) -
           problem->strike * exp(-m.rd * tau) * normal_distribution(d - deviation / 2);
}

static double at_low_spot(const setup *problem, double tau, double variance, double x) {
    double share = (variance - problem->variance.low) / (problem->variance.high - problem->variance.low);
    double low = at_low_variance(problem, tau, variance, x), high = at_high_variance(problem, tau, variance, x);
    return low + share * (high - low);
}

static double flux_at_high_spot(const setup *problem, double tau, double variance, double x) {
    return variance / 2 * at_high_variance(problem, tau, variance, x);
}

/* Writes each triangle's corners, with the price just inside each, so that the jumps between cells show. */
static void write_triangles(const options *chosen, const char *name, const hestondg_solver *solver, double strike) {
    const double inwards = 1e-6;
    FILE *table = open_table(chosen, name, "cell,variance,x,price");
    if (!table) return;
    size_t corners = (size_t)counter(solver, "corners");
    double *v = exported(solver, "corner_variance", corners), *x = exported(solver, "corner_x", corners);
    for (size_t i = 0; i < corners; i++) {
        size_t first = i - i % 3;
        double inner_v = v[i] + inwards * (v[first] + v[first + 1] + v[first + 2] - 3 * v[i]);
        double inner_x = x[i] + inwards * (x[first] + x[first + 1] + x[first + 2] - 3 * x[i]);
        fprintf(table, "%zu,%.9g,%.9g,%.9g\n", i / 3, v[i], x[i], price_at(solver, strike * exp(inner_x), inner_v));
    }
    free(v);
    free(x);
    close_table(table);
}

typedef struct {
    double variance, spot, price;
    double slope[2]; /* in v and in x */
} sample;

typedef struct {
    double unknowns;
    sample *samples;
} solution;

static sample take_sample(const setup *problem, const hestondg_solver *solver, int index) {
    axis v = problem->variance, x = problem->x;
    sample s = {.variance = v.low + (v.high - v.low) * (index % SAMPLES_V + 0.5) / SAMPLES_V,
                .spot = problem->strike * exp(x.low + (x.high - x.low) * (index / SAMPLES_V + 0.5) / SAMPLES_X)};
    s.price = price_at(solver, s.spot, s.variance);
    check(hestondg_solver_query(solver, HESTONDG_VEGA, 1, &s.spot, &s.variance, &s.slope[0]));
    check(hestondg_solver_query(solver, HESTONDG_DELTA, 1, &s.spot, &s.variance, &s.slope[1]));
    s.slope[1] *= s.spot;
    return s;
}

/* Solves, after adapting the mesh over the first `steps` steps up to `max_unknowns`, unless that is 0. */
static solution solve(const options *chosen, const char *name, setup problem, size_t max_unknowns, size_t steps) {
    formula low = {at_low_variance, &problem}, high = {at_high_variance, &problem};
    formula between = {at_low_spot, &problem}, flux = {flux_at_high_spot, &problem};
    hestondg_solver *solver = new_solver(&problem);
    impose(solver, HESTONDG_LOW_VARIANCE, HESTONDG_DIRICHLET, &low);
    impose(solver, HESTONDG_HIGH_VARIANCE, HESTONDG_DIRICHLET, &high);
    impose(solver, HESTONDG_LOW_SPOT, HESTONDG_DIRICHLET, &between);
    impose(solver, HESTONDG_HIGH_SPOT, HESTONDG_NEUMANN, &flux);
    if (max_unknowns) check(hestondg_solver_adapt(solver, 0, max_unknowns, steps, NULL));
    run(solver);
    solution found = {counter(solver, "unknowns"), allocate(SAMPLES, sizeof(sample))};
    for (int i = 0; i < SAMPLES; i++) found.samples[i] = take_sample(&problem, solver, i);
    if (name) write_triangles(chosen, name, solver, problem.strike);
    hestondg_solver_free(solver);
    return found;
}

typedef struct {
    double unknowns, energy, overshoot;
} verdict;

/* Prints the errors against the fine solution, and frees `found`. The overshoot is the farthest swing to either side
   of it. The lowest price is no measure of the mesh: these long steps take the fine solution below zero as well. */
static verdict judge(const char *label, market m, solution found, const sample *fine) {
    double energy = 0, squares = 0, largest = 0, lowest = 0;
    for (int i = 0; i < SAMPLES; i++) {
        sample s = found.samples[i];
        double in_v = m.sigma * (s.slope[0] - fine[i].slope[0]), in_x = s.slope[1] - fine[i].slope[1];
        energy += s.variance / 2 * (in_v * in_v + 2 * m.rho * in_v * in_x + in_x * in_x);
        squares += pow(s.price - fine[i].price, 2);
        largest = fmax(largest, fabs(s.price - fine[i].price));
        lowest = fmin(lowest, s.price);
    }
    verdict judged = {found.unknowns, sqrt(energy / SAMPLES), largest};
    printf("| %s | %.0f | %.2f | %.3f | %.2f | %.2f |\n", label, judged.unknowns, judged.energy,
           sqrt(squares / SAMPLES), judged.overshoot, lowest);
    free(found.samples);
    return judged;
}

/* Degree 1 on cells that are nearly halves of squares: the coarsest such mesh, cut `times` finer. */
static setup on_triangles(setup problem, size_t times) {
    problem.rectangles = 0;
    problem.degree = 1;
    problem.variance.cells = 2 * times;
    problem.x.cells = 14 * times;
    return problem;
}

void strong_convection(const options *chosen) {
    const double reach = (6.640072 - 2.990790) / 2;
    const market m = {log(1.0005), log(100), 1.98937, 0.011876, 0.33147, 0.0258519};
    const setup problem = {.market = m,
                           .payoff = HESTONDG_CALL, .exercise = HESTONDG_EUROPEAN, .strike = 123.4, .maturity = 0.25,
                           .variance = {0.0025, 0.559951, 32, 0}, .x = {-reach, reach, 96, 0},
                           .rectangles = 1, .degree = 3, .steps = 20};
    puts("The paper shows pictures, and says that a tenth of the unknowns suffices.\n");
    puts("| Mesh | Unknowns | Energy error | RMS error | Overshoot | Lowest price |\n|---|---|---|---|---|---|");
    const setup coarsest = on_triangles(problem, 1);
    solution fine = solve(chosen, NULL, problem, 0, 0);
    verdict uniform = judge("Uniform, 80 x 560", m, solve(chosen, NULL, on_triangles(problem, 40), 0, 0), fine.samples);
    size_t tenth = (size_t)uniform.unknowns / 10;
    verdict adaptive = judge("Adaptive", m, solve(chosen, "adaptive", coarsest, tenth, 0), fine.samples);
    setup as_large = on_triangles(problem, 13);
    verdict equal = judge("Uniform, 26 x 182", m, solve(chosen, "uniform", as_large, 0, 0), fine.samples);
    if (!chosen->quick) judge("Adapted to the first step", m, solve(chosen, NULL, coarsest, tenth, 1), fine.samples);
    judge("Fine: degree 3 on 32 x 96 rectangles", m, fine, fine.samples);
    puts("");
    claim(10 * adaptive.unknowns <= uniform.unknowns && adaptive.energy <= uniform.energy,
          "with a tenth of the unknowns, the adaptive mesh matches the uniform one in the energy norm");
    claim(adaptive.unknowns <= equal.unknowns && 3 * adaptive.overshoot < equal.overshoot,
          "it overshoots less than a third as far as a uniform mesh of its own size");
}
