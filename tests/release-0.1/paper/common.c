/* Thin conveniences over the C interface. */

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "paper.h"

/* The two-sided preconditioner needs 2.2 GB on the paper's finest mesh, and experiment 3 nearly as much. */
#define MEMORY_LIMIT 5e9

static int failures;

static void die(const char *message) {
    fprintf(stderr, "paper: %s\n", message);
    exit(EXIT_FAILURE);
}

void check(hestondg_status status) {
    char message[1024];
    if (status == HESTONDG_OK) return;
    hestondg_last_error(message, sizeof message);
    die(message);
}

void claim(int holds, const char *text) {
    printf("%s: %s\n", holds ? "Holds" : "FAILS", text);
    failures += !holds;
}

int failed_claims(void) { return failures; }

void *allocate(size_t n, size_t size) {
    void *array = calloc(n, size);
    if (!array) die("out of memory");
    return array;
}

int32_t evaluate(double tau, size_t n, const double *variance, const double *x, double *out, void *user_data) {
    const formula *data = user_data;
    for (size_t i = 0; i < n; i++) out[i] = data->at(data->setup, tau, variance[i], x[i]);
    return 0;
}

static double *new_edges(axis a) {
    double *edges = allocate(a.cells + 1, sizeof *edges);
    double low = a.focus ? asinh(a.low / a.focus) : a.low, high = a.focus ? asinh(a.high / a.focus) : a.high;
    for (size_t i = 0; i <= a.cells; i++) {
        double even = (low * (double)(a.cells - i) + high * (double)i) / (double)a.cells;
        edges[i] = a.focus ? a.focus * sinh(even) : even;
    }
    return edges;
}

static void describe(const setup *problem, hestondg_model **model, hestondg_contract **contract) {
    market m = problem->market;
    check(hestondg_model_new(m.rd, m.rf, m.kappa, m.theta, m.sigma, m.rho, model));
    check(hestondg_contract_new(problem->payoff, problem->exercise, problem->strike, problem->maturity, contract));
}

hestondg_solver *new_solver(const setup *problem) {
    hestondg_model *model;
    hestondg_contract *contract;
    hestondg_settings *settings;
    hestondg_mesh *mesh;
    hestondg_solver *solver;
    double *variance = new_edges(problem->variance), *x = new_edges(problem->x);

    describe(problem, &model, &contract);
    check(hestondg_settings_new(&settings));
    check(hestondg_settings_set_number(settings, "memory_limit", MEMORY_LIMIT));
    check(hestondg_settings_set_number(settings, "degree", problem->degree));
    check(hestondg_settings_set_number(settings, "time_steps", problem->steps));
    check(hestondg_settings_set_text(settings, "time_scheme", problem->scheme ? problem->scheme : "rannacher"));
    if (problem->form) check(hestondg_settings_set_text(settings, "form", problem->form));
    if (problem->lcp) check(hestondg_settings_set_text(settings, "lcp", problem->lcp));
    check(hestondg_mesh_from_edges(problem->rectangles ? HESTONDG_RECTANGLES : HESTONDG_TRIANGLES,
                                   problem->variance.cells + 1, variance, problem->x.cells + 1, x, &mesh));
    check(hestondg_solver_new(model, contract, mesh, settings, &solver));

    hestondg_mesh_free(mesh);
    hestondg_settings_free(settings);
    hestondg_contract_free(contract);
    hestondg_model_free(model);
    free(variance);
    free(x);
    return solver;
}

void impose(hestondg_solver *solver, int32_t side, int32_t condition, formula *data) {
    check(hestondg_solver_set_boundary(solver, side, condition, data ? evaluate : NULL, data));
}

double run(hestondg_solver *solver) {
    clock_t start = clock();
    check(hestondg_solver_run(solver));
    return (double)(clock() - start) / CLOCKS_PER_SEC;
}

double price_at(const hestondg_solver *solver, double spot, double variance) {
    double price;
    check(hestondg_solver_query(solver, HESTONDG_PRICE, 1, &spot, &variance, &price));
    return price;
}

double counter(const hestondg_solver *solver, const char *name) {
    double value;
    check(hestondg_solver_stat(solver, name, &value));
    return value;
}

double true_price(const setup *problem, double spot, double variance) {
    hestondg_model *model;
    hestondg_contract *contract;
    double price;
    describe(problem, &model, &contract);
    check(problem->exercise == HESTONDG_EUROPEAN
              ? hestondg_price_fourier(model, contract, 1, &spot, &variance, &price)
              : hestondg_price(model, contract, NULL, 1, &spot, &variance, &price, NULL));
    hestondg_contract_free(contract);
    hestondg_model_free(model);
    return price;
}

double *exported(const hestondg_solver *solver, const char *name, size_t n) {
    double *values = allocate(n, sizeof *values);
    check(hestondg_solver_export(solver, name, n, values));
    return values;
}

FILE *open_table(const options *chosen, const char *name, const char *header) {
    char path[4096];
    if (!chosen->folder) return NULL;
    if (snprintf(path, sizeof path, "%s/%s.csv", chosen->folder, name) >= (int)sizeof path) die("the path is too long");
    FILE *table = fopen(path, "w");
    if (!table) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    fprintf(table, "%s\n", header);
    return table;
}

void close_table(FILE *table) {
    if (table && (ferror(table) || fclose(table))) die("a CSV file could not be written");
}

/* The put's value without variance. The paper drops the spot's term at the lowest spot, which we restore. */
static double put_without_variance(const setup *problem, double tau, double variance, double x) {
    double discount = problem->exercise == HESTONDG_AMERICAN ? 1 : exp(-problem->market.rd * tau);
    (void)variance;
    return problem->strike * fmax(discount - exp(x), 0);
}

hestondg_solver *new_put_as_in_paper(const setup *problem, formula *boundary) {
    hestondg_solver *solver = new_solver(problem);
    *boundary = (formula){put_without_variance, problem};
    check(hestondg_solver_set_payoff(solver, evaluate, boundary));
    impose(solver, HESTONDG_LOW_SPOT, HESTONDG_DIRICHLET, boundary);
    impose(solver, HESTONDG_HIGH_SPOT, HESTONDG_DIRICHLET, boundary);
    impose(solver, HESTONDG_LOW_VARIANCE, HESTONDG_DIRICHLET, boundary);
    impose(solver, HESTONDG_HIGH_VARIANCE, HESTONDG_NEUMANN, NULL);
    return solver;
}
