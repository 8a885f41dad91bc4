/* Experiment 1: u = exp(-tau) cos(pi v) cos(pi x), with the source term that makes it a solution. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "paper.h"

#define PI 3.14159265358979323846
/* Gauss's four points on [0, 1]. */
#define POINTS 4
static const double gauss_point[POINTS] = {0.06943184420297371, 0.33000947820757187, 0.66999052179242813,
                                           0.93056815579702629};
static const double gauss_weight[POINTS] = {0.17392742256872693, 0.32607257743127307, 0.32607257743127307,
                                            0.17392742256872693};

static double exact(const setup *problem, double tau, double v, double x) {
    (void)problem;
    return exp(-tau) * cos(PI * v) * cos(PI * x);
}

static double source(const setup *problem, double tau, double v, double x) {
    market m = problem->market;
    double cos_v = cos(PI * v), sin_v = sin(PI * v), cos_x = cos(PI * x), sin_x = sin(PI * x);
    double u = cos_v * cos_x, u_v = -PI * sin_v * cos_x, u_x = -PI * cos_v * sin_x, u_vx = PI * PI * sin_v * sin_x;
    double diffusion = v * (m.rho * m.sigma * u_vx - PI * PI * u * (1 + m.sigma * m.sigma) / 2);
    double drift = m.kappa * (m.theta - v) * u_v + (m.rd - m.rf - v / 2) * u_x;
    return exp(-tau) * ((m.rd - 1) * u - diffusion - drift);
}

/* Adds `length` times the squared errors in the value and in the gradient, integrated over the triangles. */
static void add_errors(const hestondg_solver *solver, double tau, double length, double squares[2]) {
    size_t corners = (size_t)counter(solver, "corners");
    double *corner_v = exported(solver, "corner_variance", corners), *corner_x = exported(solver, "corner_x", corners);
    for (size_t first = 0; first < corners; first += 3) {
        const double *a = corner_v + first, *b = corner_x + first;
        double twice_area = (a[1] - a[0]) * (b[2] - b[0]) - (a[2] - a[0]) * (b[1] - b[0]);
        enum { N = POINTS * POINTS };
        double v[N], spot[N], weight[N], price[N], delta[N], vega[N];
        for (int i = 0; i < N; i++) {
            double r = gauss_point[i / POINTS], s = (1 - r) * gauss_point[i % POINTS];
            v[i] = a[0] + r * (a[1] - a[0]) + s * (a[2] - a[0]);
            spot[i] = exp(b[0] + r * (b[1] - b[0]) + s * (b[2] - b[0]));
            weight[i] = length * twice_area * (1 - r) * gauss_weight[i / POINTS] * gauss_weight[i % POINTS];
        }
        check(hestondg_solver_query(solver, HESTONDG_PRICE, N, spot, v, price));
        check(hestondg_solver_query(solver, HESTONDG_DELTA, N, spot, v, delta));
        check(hestondg_solver_query(solver, HESTONDG_VEGA, N, spot, v, vega));
        for (int i = 0; i < N; i++) {
            double x = log(spot[i]), slope = -PI * exp(-tau);
            squares[0] += weight[i] * pow(price[i] - exact(NULL, tau, v[i], x), 2);
            squares[1] += weight[i] * pow(vega[i] - slope * sin(PI * v[i]) * cos(PI * x), 2);
            squares[1] += weight[i] * pow(spot[i] * delta[i] - slope * cos(PI * v[i]) * sin(PI * x), 2);
        }
    }
    free(corner_v);
    free(corner_x);
}

/* The errors in L2(L2) and in L2(H1), from `levels` equally spaced times. */
static void measure(const setup *problem, int levels, double errors[2]) {
    hestondg_solver *solver = new_solver(problem);
    formula solution = {exact, problem}, forcing = {source, problem};
    double tau, measured = 0, squares[2] = {0, 0};
    check(hestondg_solver_set_payoff(solver, evaluate, &solution));
    check(hestondg_solver_set_source(solver, evaluate, &forcing));
    for (int32_t side = HESTONDG_LOW_VARIANCE; side <= HESTONDG_HIGH_SPOT; side++)
        impose(solver, side, HESTONDG_DIRICHLET, &solution);
    check(hestondg_solver_assemble(solver));
    for (int step = 1; step <= problem->steps; step++) {
        check(hestondg_solver_step(solver, &tau));
        if (step % (problem->steps / levels)) continue;
        add_errors(solver, tau, tau - measured, squares);
        measured = tau;
    }
    for (int i = 0; i < 2; i++) errors[i] = sqrt(squares[i]);
    hestondg_solver_free(solver);
}

void known_solution(const options *chosen) {
    /* The step is h to this power, which makes the error in time as small as that in space. */
    static const struct {
        int degree;
        const char *scheme;
        double power;
        size_t finest, finest_when_quick;
    } series[] = {{1, "backward_euler", 2, 64, 32},
                  {1, "crank_nicolson", 1, 64, 64},
                  {2, "backward_euler", 3, 32, 32},
                  {2, "crank_nicolson", 1.5, 64, 32}};
    FILE *table = open_table(chosen, "convergence", "degree,scheme,h,steps,unknowns,l2_error,h1_error");
    double worst = 0;
    puts("| Degree | Scheme | h | Steps | L2 error | Order | H1 error | Order | Paper and theory |");
    puts("|---|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < COUNT(series); i++) {
        int k = series[i].degree;
        size_t finest = chosen->quick ? series[i].finest_when_quick : series[i].finest;
        size_t coarsest = finest / (chosen->quick ? 2 : 4);
        double errors[2] = {0, 0};
        for (size_t n = coarsest; n <= finest; n *= 2) {
            double h = 4.0 / (double)n, before[2] = {errors[0], errors[1]};
            setup problem = {.market = {0.05, 0.01, 1, 0.09, 0.4, -0.7},
                             .payoff = HESTONDG_CALL, .exercise = HESTONDG_EUROPEAN, .strike = 1, .maturity = 1,
                             .variance = {0, 4, n, 0}, .x = {-2, 2, n, 0},
                             .degree = k, .steps = (int)round(pow(h, -series[i].power)), .scheme = series[i].scheme};
            /* Backward Euler's many levels are alike, but Crank-Nicolson's alternate and must all be counted. */
            measure(&problem, strcmp(problem.scheme, "backward_euler") ? problem.steps : 8, errors);
            printf("| %d | %s | 1/%zu | %d |", k, problem.scheme, n / 4, problem.steps);
            for (int norm = 0; norm < 2; norm++) {
                double order = log2(before[norm] / errors[norm]);
                printf(n == coarsest ? " %.2e | |" : " %.2e | %.2f |", errors[norm], order);
                if (n == finest) worst = fmax(worst, fabs(order - (k + 1 - norm)));
            }
            printf(" %d, %d |\n", k + 1, k);
            if (table)
                fprintf(table, "%d,%s,%g,%d,%zu,%.6e,%.6e\n", k, problem.scheme, h, problem.steps,
                        n * n * (size_t)((k + 1) * (k + 2)), errors[0], errors[1]);
        }
    }
    close_table(table);
    puts("");
    claim(worst < 0.15, "on the finest meshes, the orders are within 0.15 of k + 1 in L2 and of k in H1");
}
