/* For random_calls.c: one call to each function but those for chains and risk, with drawn arguments. */

#ifndef CALLS_H
#define CALLS_H

#include "draw.h"

#define FAULTS_SHOWN 20

static double time_limit = 0.02;
static int faults;
static double out[2][LENGTH];
/* How many entries of each output a call that succeeds must write, and whether they may be infinite. */
static size_t expected[2];
static int may_be_infinite;

static void fault(const char *what) {
    char message[1024];
    hestondg_last_error(message, sizeof message);
    if (++faults <= FAULTS_SHOWN) fprintf(stderr, "%s: %s\n  last message: %s\n", what, call.text, message);
}

static int is_answer(hestondg_status status) { return status == HESTONDG_OK || status == HESTONDG_NOT_CONVERGED; }

static double *output(int which) {
    expected[which] = call.n;
    return perhaps_unusable(out[which]);
}

static double *optional_output(int which) {
    expected[which] = one_in(4) ? 0 : call.n;
    return expected[which] ? out[which] : NULL;
}

static hestondg_status release(Kind kind, void *handle) {
    switch (kind) {
        case MODEL: return hestondg_model_free(handle);
        case CONTRACT: return hestondg_contract_free(handle);
        case SETTINGS: return hestondg_settings_free(handle);
        case MESH: return hestondg_mesh_free(handle);
        case RISK: return hestondg_risk_free(handle);
        default: return hestondg_solver_free(handle);
    }
}

static void *made;
static double scale_of_made;

static void *place_for_handle(void) {
    call.n = 1;
    made = NULL;
    return perhaps_unusable(&made);
}

/* Records a call that changed an object. A history too long to print ends the object. */
static hestondg_status changed(Kind kind, Object *object, hestondg_status status) {
    if (status == HESTONDG_OK) {
        object->extreme = call.extreme;
        if (snprintf(object->history, sizeof object->history, "%s", call.text) >= (int)sizeof object->history) {
            OK(release(kind, object->handle));
            object->handle = NULL;
        }
    }
    return status;
}

/* Puts a new object in the place of an old one. */
static hestondg_status keep(Kind kind, hestondg_status status) {
    Object *slot = &objects[kind][below(SLOTS)];
    if ((made != NULL) != is_answer(status)) fault("handle and status differ");
    if (made) {
        OK(release(kind, slot->handle));
        freed[kind] = slot->handle;
        slot->handle = made;
        slot->scale = scale_of_made;
        changed(kind, slot, HESTONDG_OK);
    }
    return status;
}

/* The limits keep the test short. The defaults, which have no time limit, get only ordinary requests. */
static hestondg_settings *limited_settings(void) {
    static hestondg_settings *fallback;
    if (!fallback) fallback = new_settings(1e-3);
    hestondg_settings *settings = object(SETTINGS)->handle;
    if (!settings && (call.extreme || !one_in(10))) {
        note(" (tolerance 1e-3 instead)");
        settings = fallback;
    }
    hestondg_settings_set_number(settings, "time_limit", time_limit);
    return settings;
}

static const char *const PARAMETERS[] = {"rd", "rf", "kappa", "theta", "sigma", "rho"};

/* Arguments are drawn in declarations, because C leaves open the order within a call. */
#define POINTS                \
    const size_t n = count(); \
    const double *spot = numbers(8, 12, 0), *variance = numbers(0.02, 0.2, 0)
#define TRADE const void *model = object(MODEL)->handle, *contract = object(CONTRACT)->handle

static hestondg_status model_new(void) {
    const double rd = number(-0.05, 0.15), rf = number(-0.05, 0.1), kappa = number(0, 5), theta = number(0, 0.3);
    const double sigma = number(0, 1.5), rho = number(-1, 1);
    return keep(MODEL, hestondg_model_new(rd, rf, kappa, theta, sigma, rho, place_for_handle()));
}

static hestondg_status model_set_leverage(void) {
    Object *model = object(MODEL);
    const size_t n_until = count();
    const double *until = numbers(0.1, 1.5, 1);
    const size_t n_spot = count();
    const double *spot = numbers(8, 12, 1);
    call.n = n_until <= LENGTH && n_spot <= LENGTH ? n_until * n_spot : 0;
    const double *table = numbers(0.5, 1.5, 0);
    return changed(MODEL, model, hestondg_model_set_leverage(model->handle, n_until, until, n_spot, spot, table));
}

static hestondg_status model_set_quanto(void) {
    Object *model = object(MODEL);
    const double fx_volatility = number(0, 0.3), correlation = number(-1, 1);
    return changed(MODEL, model, hestondg_model_set_quanto(model->handle, fx_volatility, correlation));
}

/* Now and then gives a setter's turn to a related one. */
#define SOMETIMES(odds, function) \
    if (one_in(odds)) return note(" (" #function " instead)"), function()

static hestondg_status model_set_curve(void) {
    SOMETIMES(3, model_set_leverage);
    Object *model = object(MODEL);
    const char *name = word(ANY_OF(PARAMETERS));
    const size_t n = count();
    const double *until = numbers(0.1, 1.5, 1), *value = numbers(0, 0.5, 0);
    return changed(MODEL, model, hestondg_model_set_curve(model->handle, name, n, until, value));
}

static hestondg_status model_set_rates(void) {
    Object *model = object(MODEL);
    const char *name = word(PARAMETERS[below(one_in(10) ? COUNT(PARAMETERS) : 2)]);
    const int32_t form = constant(HESTONDG_ZERO_RATES, 2);
    const size_t n = count();
    const double *time = numbers(one_in(4) ? 0 : 0.1, 1.5, 1);
    const double *value = form == HESTONDG_ZERO_RATES ? numbers(-0.02, 0.1, 0) : numbers(1, 0.9, 1);
    return changed(MODEL, model, hestondg_model_set_rates(model->handle, name, form, n, time, value));
}

static hestondg_status model_get(void) {
    const void *model = object(MODEL)->handle;
    const char *name = word(ANY_OF(PARAMETERS));
    const double time = number(0, 2);
    call.n = 1;
    return hestondg_model_get(model, name, time, output(0));
}

static hestondg_status model_set_dividends(void) {
    SOMETIMES(3, model_set_quanto);
    Object *model = object(MODEL);
    const size_t n = count();
    const double *time = numbers(0, 1, 0);
    const int doomed = call.doomed;
    const double *cash = numbers(0, 0.5, 0), *proportional = numbers(0, 0.05, 0);
    call.doomed = doomed; /* Either may be NULL. */
    return changed(MODEL, model, hestondg_model_set_dividends(model->handle, n, time, cash, proportional));
}

static hestondg_status contract_new(void) {
    const int32_t payoff = constant(HESTONDG_CALL, 6), exercise = constant(HESTONDG_EUROPEAN, 3);
    const double strike = number(8, 12), maturity = number(0.1, 2);
    scale_of_made = payoff == HESTONDG_DIGITAL_CALL || payoff == HESTONDG_DIGITAL_PUT ? 1 : strike;
    return keep(CONTRACT, hestondg_contract_new(payoff, exercise, strike, maturity, place_for_handle()));
}

static hestondg_status contract_set_first_exercise(void) {
    Object *contract = object(CONTRACT);
    return changed(CONTRACT, contract, hestondg_contract_set_first_exercise(contract->handle, number(0, 1)));
}

static hestondg_status contract_set_exercise_times(void) {
    SOMETIMES(3, contract_set_first_exercise);
    Object *contract = object(CONTRACT);
    const size_t n = count();
    return changed(CONTRACT, contract, hestondg_contract_set_exercise_times(contract->handle, n, numbers(0, 0.5, 0)));
}

static hestondg_status set_barrier_times(Object *contract) {
    note(" set_barrier_times");
    const size_t n = count();
    return changed(CONTRACT, contract, hestondg_contract_set_barrier_times(contract->handle, n, numbers(0, 0.5, 0)));
}

static hestondg_status set_barrier_window(Object *contract) {
    note(" set_barrier_window");
    const double start = number(0, 0.5), end = number(0.3, 2);
    return changed(CONTRACT, contract, hestondg_contract_set_barrier_window(contract->handle, start, end));
}

/* Times and windows matter only to a contract with barriers, so they follow these. */
static hestondg_status contract_set_barriers(void) {
    Object *contract = object(CONTRACT);
    const int32_t knock = constant(HESTONDG_KNOCK_OUT, 2);
    const double lower = one_in(2) ? number(5, 10) : number(0, 0);
    const double upper = one_in(2) ? number(10, 15) : perhaps_odd(INFINITY, 12), rebate = number(0, 1);
    const hestondg_status status =
        changed(CONTRACT, contract, hestondg_contract_set_barriers(contract->handle, knock, lower, upper, rebate));
    if (status != HESTONDG_OK || call.doomed || one_in(2)) return status;
    return one_in(2) ? set_barrier_times(contract) : set_barrier_window(contract);
}

static hestondg_status settings_new(void) {
    const hestondg_status status = hestondg_settings_new(place_for_handle());
    if (made) OK(hestondg_settings_set_number(made, "tolerance", 1e-3));
    note(" tolerance 1e-3");
    return keep(SETTINGS, status);
}

static hestondg_status settings_set_number(void) {
    static const struct {
        const char *name;
        double values[3];
    } settings[] = {{"tolerance", {1e-2, 1e-4, 1e-10}}, {"threads", {0, 2, 3}},
                    {"memory_limit", {1e3, 1e5, 1e7}},  {"time_limit", {1e-9, 1e-3, 1}},
                    {"degree", {1, 2, 7}},              {"time_steps", {1, 2, 10}},
                    {"lcp_tolerance", {1e-3, 1e-8, 1}}, {"lcp_max_iterations", {1, 10, 1e9}},
                    {"omega", {0.1, 1, 1.99}},          {"penalty", {0.01, 1, 100}}};
    Object *target = object(SETTINGS);
    const size_t which = below(COUNT(settings));
    const char *name = word(settings[which].name);
    const double value = perhaps_odd(ANY_OF(settings[which].values), 4);
    return changed(SETTINGS, target, hestondg_settings_set_number(target->handle, name, value));
}

static hestondg_status settings_set_text(void) {
    static const char *const pairs[][2] = {
        {"cells", "triangles"}, {"cells", "triangles"}, {"form", "nipg"}, {"form", "iipg"}, {"time_scheme", "adi"},
        {"time_scheme", "rannacher"}, {"time_scheme", "crank_nicolson"}, {"time_scheme", "backward_euler"},
        {"lcp", "splitting"}, {"lcp", "active_set"}, {"lcp", "psor"}, {"lcp", "psor_left"}, {"lcp", "psor_right"},
        {"lcp", "psor_two_sided"}};
    Object *target = object(SETTINGS);
    const char *const *pair = ANY_OF(pairs);
    const char *name = word(pair[0]), *value = word(pair[1]);
    return changed(SETTINGS, target, hestondg_settings_set_text(target->handle, name, value));
}

static int32_t cancel_past(double done, void *share) {
    if (!(0 <= done && done <= 1)) fault("progress outside 0 to 1");
    return done > *(const double *)share;
}

static hestondg_status settings_set_progress(void) {
    static double shares[] = {-1, 0.3, 1, 1};
    Object *target = object(SETTINGS);
    double *share = &ANY_OF(shares);
    note(" cancel past %g", *share);
    return changed(SETTINGS, target, hestondg_settings_set_progress(target->handle, cancel_past, share));
}

static hestondg_status any_free(void) {
    const Kind kind = (Kind)below(KINDS);
    Object *target = object(kind);
    call.doomed &= target->handle != NULL;
    const hestondg_status status = release(kind, target->handle);
    freed[kind] = status == HESTONDG_OK ? target->handle : freed[kind];
    target->handle = NULL;
    return status;
}

/* However wild the input, a price with status OK is within the loosest tolerance of the Fourier price, if any. */
static hestondg_status price(void) {
    const void *model = object(MODEL)->handle;
    const Object *contract = object(CONTRACT);
    POINTS;
    const void *settings = limited_settings();
    double *prices = output(0), *estimates = optional_output(1);
    double exact[LENGTH];
    const void *terms = contract->handle;
    const hestondg_status status = hestondg_price(model, terms, settings, n, spot, variance, prices, estimates);
    if (status == HESTONDG_OK && hestondg_price_fourier(model, terms, n, spot, variance, exact) == HESTONDG_OK) {
        for (size_t i = 0; i < n; i++) {
            if (fabs(prices[i] - exact[i]) <= 1e-2 * contract->scale + 1e-12 * exact[i]) continue;
            note(" gave %g for %g", prices[i], exact[i]);
            fault("wrong price");
            break;
        }
    }
    return status;
}

static hestondg_status price_strikes(void) {
    TRADE;
    const double spot = number(8, 12), variance = number(0, 0.2);
    const size_t n = count();
    const double *strike = numbers(8, 12, 0);
    const void *settings = limited_settings();
    double *prices = output(0), *estimates = optional_output(1);
    return hestondg_price_strikes(model, contract, settings, spot, variance, n, strike, prices, estimates);
}

static hestondg_status price_fourier(void) {
    TRADE;
    POINTS;
    return hestondg_price_fourier(model, contract, n, spot, variance, output(0));
}

static hestondg_status implied_volatility(void) {
    TRADE;
    const size_t n = count();
    const double *spot = numbers(9, 11, 0), *prices = numbers(1, 4, 0);
    return hestondg_implied_volatility(model, contract, n, spot, prices, output(0));
}

/* A batch may write some trades and not others, so it checks its own outputs. */
static hestondg_status price_batch(void) {
    const hestondg_model *models[LENGTH];
    const hestondg_contract *contracts[LENGTH];
    hestondg_status statuses[LENGTH], first = HESTONDG_OK;
    double prices[LENGTH];
    POINTS;
    for (size_t i = 0; i < LENGTH; i++) {
        models[i] = i < n ? object(MODEL)->handle : NULL;
        contracts[i] = i < n ? object(CONTRACT)->handle : NULL;
        prices[i] = UNTOUCHED;
        statuses[i] = -1;
    }
    const void *settings = limited_settings();
    const hestondg_status status =
        hestondg_price_batch(n, models, contracts, settings, spot, variance, prices, NULL, statuses);
    for (size_t i = 0; i < LENGTH && statuses[i] != -1; i++) {
        const int priced = is_answer(statuses[i]);
        if (statuses[i] == HESTONDG_INTERNAL_ERROR) fault("panic in a trade");
        if (priced == (prices[i] == UNTOUCHED) || !isfinite(prices[i])) fault("a trade's price and status differ");
        if (first == HESTONDG_OK) first = statuses[i];
    }
    call.doomed &= status == HESTONDG_OK; /* An earlier trade may have fallen short. */
    if (statuses[0] != -1 && status != first) fault("not the first trade's status");
    return status;
}

static hestondg_status mesh_new(void) {
    TRADE;
    POINTS;
    const void *settings = limited_settings();
    return keep(MESH, hestondg_mesh_new(model, contract, settings, n, spot, variance, place_for_handle()));
}

static hestondg_status mesh_from_edges(void) {
    const int32_t cells = constant(HESTONDG_RECTANGLES, 2);
    const size_t n_variance = count();
    const double *variance = numbers(0, 1, 1);
    const size_t n_x = count();
    const double *x = numbers(-1, 1, 1);
    return keep(MESH, hestondg_mesh_from_edges(cells, n_variance, variance, n_x, x, place_for_handle()));
}

static hestondg_status solve(void) {
    TRADE;
    POINTS;
    const void *settings = limited_settings();
    return keep(SOLVER, hestondg_solve(model, contract, settings, n, spot, variance, place_for_handle()));
}

static hestondg_status solver_new(void) {
    TRADE;
    const void *mesh = object(MESH)->handle, *settings = limited_settings();
    return keep(SOLVER, hestondg_solver_new(model, contract, mesh, settings, place_for_handle()));
}

static hestondg_status solver_assemble(void) {
    Object *solver = object(SOLVER);
    return changed(SOLVER, solver, hestondg_solver_assemble(solver->handle));
}

static hestondg_status solver_step(void) {
    Object *solver = object(SOLVER);
    call.n = 1;
    const hestondg_status status = hestondg_solver_step(solver->handle, optional_output(0));
    if (status == HESTONDG_NOT_CONVERGED) expected[0] = 0;
    return changed(SOLVER, solver, status);
}

static hestondg_status solver_run(void) {
    Object *solver = object(SOLVER);
    return changed(SOLVER, solver, hestondg_solver_run(solver->handle));
}

static hestondg_status solver_query(void) {
    const void *solver = object(SOLVER)->handle;
    const int32_t quantity = constant(HESTONDG_PRICE, one_in(50) ? 13 : 7);
    POINTS;
    may_be_infinite = quantity != HESTONDG_PRICE;
    return hestondg_solver_query(solver, quantity, n, spot, variance, output(0));
}

static hestondg_status solver_estimate(void) {
    const void *solver = object(SOLVER)->handle;
    const int32_t quantity = constant(HESTONDG_PRICE, one_in(10) ? 13 : 7);
    POINTS;
    may_be_infinite = 1;
    double *value = output(0), *estimate = output(1);
    return hestondg_solver_estimate(solver, quantity, n, spot, variance, value, estimate);
}

static hestondg_status solver_error_estimate(void) {
    const void *solver = object(SOLVER)->handle;
    const size_t n = count();
    may_be_infinite = 1;
    return hestondg_solver_error_estimate(solver, n, output(0));
}

static hestondg_status solver_stat(void) {
    static const char *const names[] = {"unknowns", "cells", "time_steps", "lcp_iterations"};
    const void *solver = object(SOLVER)->handle;
    const char *name = word(ANY_OF(names));
    call.n = 1;
    return hestondg_solver_stat(solver, name, output(0));
}

static hestondg_status solver_sensitivity(void) {
    const void *solver = object(SOLVER)->handle;
    const char *parameter = word(ANY_OF(PARAMETERS));
    POINTS;
    may_be_infinite = 1;
    return hestondg_solver_sensitivity(solver, parameter, n, spot, variance, output(0));
}

static hestondg_status solver_reprice(void) {
    const void *solver = object(SOLVER)->handle, *model = object(MODEL)->handle;
    return keep(SOLVER, hestondg_solver_reprice(solver, model, place_for_handle()));
}

static hestondg_status solver_exercise_boundary(void) {
    const void *solver = object(SOLVER)->handle;
    const size_t n = count();
    const double *time = numbers(0, 0.1, 0), *variance = numbers(0.02, 0.2, 0);
    double *lower = output(0), *upper = output(1);
    may_be_infinite = 1;
    return hestondg_solver_exercise_boundary(solver, n, time, variance, lower, upper);
}

/* A tridiagonal matrix, often with one index spoiled. The offsets never promise entries that are not there. */
static hestondg_status lcp_solve(void) {
    static const size_t wrong[] = {0, 1, 2, LENGTH, 3 * LENGTH, SIZE_MAX / 2, SIZE_MAX};
    size_t row_start[LENGTH + 1] = {0}, column[3 * LENGTH] = {0}, entries = 0, iterations;
    double value[3 * LENGTH] = {0};
    const size_t n = count(), rows = n <= LENGTH ? n : 0;
    note(" tridiagonal");
    for (size_t i = 0; i < rows; row_start[++i] = entries) {
        for (size_t j = i ? i - 1 : 0; j < rows && j <= i + 1; j++, entries++) {
            column[entries] = j;
            value[entries] = perhaps_odd(i == j ? short_uniform(1, 4) : short_uniform(-1, 0.2), 20 * rows);
        }
    }
    if (rows && one_in(2)) {
        const int in_column = one_in(2);
        const size_t index = below(in_column ? entries : rows + 1), spoiled = ANY_OF(wrong);
        (in_column ? column : row_start)[index] = spoiled;
        call.doomed |= spoiled > 3 * LENGTH || (in_column && spoiled >= rows);
        note(" %s[%zu]=%zu", in_column ? "column" : "row_start", index, spoiled);
    }
    const double *rhs = numbers(-1, 1, 0), *obstacle = numbers(-1, 1, 0);
    const void *settings = limited_settings();
    double *u = output(0);
    const hestondg_status status =
        hestondg_lcp_solve(n, row_start, column, value, rhs, obstacle, settings, u, &iterations);
    /* An iteration that falls short may give back entries of the guess. */
    for (size_t i = 0; status == HESTONDG_NOT_CONVERGED && i < rows; i++) u[i] = u[i] == UNTOUCHED ? 0 : u[i];
    return status;
}

/* A host's function, which is a constant, or else cancels. */
static int32_t level(double tau, size_t n, const double *variance, const double *x, double *values, void *height) {
    (void)tau, (void)variance, (void)x;
    for (size_t i = 0; height && i < n; i++) values[i] = *(const double *)height;
    return height == NULL;
}

static hestondg_status solver_set_function(void) {
    static double heights[] = {0, 1, 2, -1, 1e-300, 1e300, INFINITY, NAN};
    Object *solver = object(SOLVER);
    const hestondg_function function = one_in(4) ? NULL : level;
    double *height = one_in(10) ? NULL : &ANY_OF(heights);
    const size_t role = below(4);
    note(" %s %s", role == 0 ? "payoff" : role == 1 ? "source" : "boundary", function ? "level" : "NULL");
    if (height) note(" %g", *height);
    if (role == 0) return changed(SOLVER, solver, hestondg_solver_set_payoff(solver->handle, function, height));
    if (role == 1) return changed(SOLVER, solver, hestondg_solver_set_source(solver->handle, function, height));
    const int32_t side = constant(HESTONDG_LOW_VARIANCE, 4), condition = constant(HESTONDG_DIRICHLET, 3);
    return changed(SOLVER, solver, hestondg_solver_set_boundary(solver->handle, side, condition, function, height));
}

/* Few of the solvers at hand can be adapted, so this makes one that can. */
static hestondg_status solver_adapt_afresh(void) {
    static const double variance[] = {0, 0.2, 1}, x[] = {-1, 0, 1};
    static hestondg_mesh *mesh;
    if (!mesh) OK(hestondg_mesh_from_edges(HESTONDG_TRIANGLES, 3, variance, 3, x, &mesh));
    TRADE;
    hestondg_solver *solver = NULL;
    hestondg_status status = hestondg_solver_new(model, contract, mesh, limited_settings(), &solver);
    call.n = 1;
    if (status == HESTONDG_OK) status = hestondg_solver_adapt(solver, 0, 150, 1, optional_output(0));
    OK(hestondg_solver_free(solver));
    return status;
}

static hestondg_status solver_adapt(void) {
    static const size_t sizes[] = {0, 1, 500, 1000, 2000, SIZE_MAX};
    if (one_in(3)) return solver_adapt_afresh();
    Object *solver = object(SOLVER);
    const double tolerance = one_in(2) ? number(0, 0) : number(0, 1e4);
    const size_t unknowns = ANY_OF(sizes), steps = ANY_OF(sizes);
    note(" %zu %zu", unknowns, steps);
    call.n = 1;
    double *indicator = optional_output(0);
    return changed(SOLVER, solver, hestondg_solver_adapt(solver->handle, tolerance, unknowns, steps, indicator));
}

/* An export's length, or now and then a wrong one. */
static size_t counter(const void *solver, const char *name) {
    double length = 0;
    hestondg_solver_stat(solver, name, &length);
    return (size_t)length / (one_in(10) ? 2 : 1);
}

/* Frees an exported array, which is all zeros if the export failed. */
static void check_export(double *values, size_t n) {
    size_t numbers = 0;
    while (numbers < n && !isnan(values[numbers])) numbers++;
    if (numbers < n) fault("NaN");
    free(values);
}

static hestondg_status solver_export(void) {
    static const char *const exports[][2] = {{"corner_x", "corners"}, {"solution", "unknowns"}, {"indicator", "cells"}};
    const void *solver = object(SOLVER)->handle;
    const char *const *export = ANY_OF(exports);
    const size_t n = counter(solver, export[1]);
    double *values = calloc(n, sizeof *values);
    const hestondg_status status = hestondg_solver_export(solver, word(export[0]), n, values);
    check_export(values, n);
    return status;
}

static hestondg_status solver_export_matrix(void) {
    static const char *const exports[][2] = {{"mass", "mass_entries"}, {"stiffness", "stiffness_entries"}};
    const void *solver = object(SOLVER)->handle;
    const char *const *export = ANY_OF(exports);
    const size_t n = counter(solver, "unknowns"), entries = counter(solver, export[1]);
    size_t *row_start = calloc(n + 1, sizeof *row_start), *column = calloc(entries, sizeof *column);
    double *values = calloc(entries, sizeof *values);
    const hestondg_status status =
        hestondg_solver_export_matrix(solver, word(export[0]), n, entries, row_start, column, values);
    check_export(values, entries);
    free(column);
    free(row_start);
    return status;
}

#endif
