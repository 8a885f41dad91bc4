/* What the six experiments share. They use nothing but the public C interface. */

#ifndef PAPER_H
#define PAPER_H

#include <stdio.h>

#include "hestondg.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
    int quick;           /* only the meshes that the claims need */
    int dense;           /* also the dense preconditioners' two finest meshes */
    const char *folder;  /* where to write CSV files, or NULL */
} options;

typedef struct {
    double rd, rf, kappa, theta, sigma, rho;
} market;

/* The edges of `cells` cells from `low` to `high`. */
typedef struct {
    double low, high;
    size_t cells;
    double focus; /* 0 for equal cells; otherwise they are smallest at 0 and grow beyond this distance */
} axis;

/* One solve. Text that is NULL keeps the library's default. */
typedef struct {
    market market;
    int32_t payoff, exercise;
    double strike, maturity;
    axis variance, x;
    int rectangles; /* otherwise triangles */
    int degree, steps;
    const char *scheme, *form, *lcp;
} setup;

/* A function of one point, and the setup that it reads. It must outlive the solver that calls it. */
typedef struct {
    double (*at)(const setup *, double tau, double variance, double x);
    const setup *setup;
} formula;

/* A hestondg_function whose user_data is a formula. */
int32_t evaluate(double tau, size_t n, const double *variance, const double *x, double *out, void *user_data);

/* Ends the program with the library's message unless the status is OK. */
void check(hestondg_status status);
/* Prints a claim with its verdict, and counts it if it fails. */
void claim(int holds, const char *text);
int failed_claims(void);

hestondg_solver *new_solver(const setup *problem);
void impose(hestondg_solver *solver, int32_t side, int32_t condition, formula *data);
/* Runs a solver to the end, and returns the processor time that it took. */
double run(hestondg_solver *solver);
double price_at(const hestondg_solver *solver, double spot, double variance);
double counter(const hestondg_solver *solver, const char *name);
/* The Fourier price of a European, or the error-controlled price of an American. */
double true_price(const setup *problem, double spot, double variance);

/* The caller frees these two. */
void *allocate(size_t n, size_t size);
double *exported(const hestondg_solver *solver, const char *name, size_t n);
/* A new file in the folder, with its header line; NULL if no folder was asked for. */
FILE *open_table(const options *chosen, const char *name, const char *header);
void close_table(FILE *table);

void known_solution(const options *chosen);
void european_calls(const options *chosen);
void strong_convection(const options *chosen);
void digital_call(const options *chosen);
void american_put(const options *chosen);
void feller_violated(const options *chosen);

/* The paper's conditions for a put: values on both spot sides and at the lowest variance, no flux at the highest. */
hestondg_solver *new_put_as_in_paper(const setup *problem, formula *boundary);

#endif
