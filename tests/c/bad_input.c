/* Bad input gets its status and a message that names it, and no output is written. */

#include "check.h"

#include <stdint.h>

static hestondg_model *model;
static hestondg_contract *put;

static hestondg_status price_at(const hestondg_model *m, const hestondg_contract *c, const hestondg_settings *s,
                                double spot, double variance) {
    const double spots[2] = {SPOT, spot}, variances[2] = {VARIANCE, variance};
    double out[4] = {UNTOUCHED, UNTOUCHED, UNTOUCHED, UNTOUCHED};
    const hestondg_status status = hestondg_price(m, c, s, 2, spots, variances, out, out + 2);
    for (int i = 0; i < 4; i++) CHECK((out[i] == UNTOUCHED) == (status != HESTONDG_OK));
    return status;
}

static void bad_numbers(void) {
    hestondg_model *m = model;
    hestondg_contract *c = put;
    FAILS(hestondg_model_new(NAN, 0, 1, 0.1, 0.5, 0, &m), INVALID_ARGUMENT, "rd is NaN, but must be finite");
    FAILS(hestondg_model_new(0, INFINITY, 1, 0.1, 0.5, 0, &m), INVALID_ARGUMENT, "rf is inf");
    FAILS(hestondg_model_new(0, 0, -1, 0.1, 0.5, 0, &m), INVALID_ARGUMENT, "kappa is -1.0, but must be finite and at");
    FAILS(hestondg_model_new(0, 0, 1, -0.1, 0.5, 0, &m), INVALID_ARGUMENT, "theta is -0.1");
    FAILS(hestondg_model_new(0, 0, 1, 0.1, -0.5, 0, &m), INVALID_ARGUMENT, "sigma is -0.5");
    FAILS(hestondg_model_new(0, 0, 1, 0.1, 0.5, 1.5, &m), INVALID_ARGUMENT, "rho is 1.5, but must be from -1.0 to 1.0");
    FAILS(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 0, 1, &c), INVALID_ARGUMENT, "strike is 0.0");
    FAILS(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 1, -1, &c), INVALID_ARGUMENT, "maturity is -1.0");
    FAILS(hestondg_contract_new(HESTONDG_AMERICAN, HESTONDG_PUT, 1, 1, &c), INVALID_ARGUMENT,
          "payoff is 202, but must be one of HESTONDG_CALL (101), ");
    CHECK(m == model && c == put);

    FAILS(price_at(model, put, NULL, NAN, VARIANCE), INVALID_ARGUMENT, "spot[1] is NaN");
    FAILS(price_at(model, put, NULL, 0, VARIANCE), INVALID_ARGUMENT, "spot[1] is 0.0");
    FAILS(price_at(model, put, NULL, SPOT, -0.01), INVALID_ARGUMENT, "variance[1] is -0.01");
}

static void refused_setters_change_nothing(void) {
    const double times[2] = {0.1, 0.2}, unsorted[2] = {0.2, 0.1}, second_bad[2] = {0.5, -1};
    hestondg_settings *settings = new_settings(1e-3);
    double before, after;
    OK(hestondg_price(model, put, settings, 1, &SPOT, &VARIANCE, &before, NULL));

    FAILS(hestondg_model_set_curve(model, "sigma", 2, times, second_bad), INVALID_ARGUMENT, "value[1] is -1.0");
    FAILS(hestondg_model_set_curve(model, "rd", 2, unsorted, times), INVALID_ARGUMENT, "until[1] is 0.1");
    FAILS(hestondg_model_set_curve(model, "v0", 2, times, times), INVALID_ARGUMENT, "one of rd, rf, kappa");
    FAILS(hestondg_model_set_dividends(model, 2, times, second_bad, NULL), INVALID_ARGUMENT, "cash[1] is -1.0");
    FAILS(hestondg_contract_set_exercise_times(put, 2, times), INVALID_ARGUMENT, "Bermudan");
    FAILS(hestondg_contract_set_barriers(put, HESTONDG_KNOCK_OUT, 9, 8, 0), INVALID_ARGUMENT, "upper is 8.0");
    FAILS(hestondg_contract_set_barriers(put, 1, 8, 12, 0), INVALID_ARGUMENT, "knock is 1");
    FAILS(hestondg_settings_set_number(settings, "tolerence", 1e-4), INVALID_ARGUMENT,
          "\"tolerence\", but must be one of tolerance, threads");
    FAILS(hestondg_settings_set_number(settings, "tolerance", 1), INVALID_ARGUMENT, "from 1e-10 to 0.01");
    FAILS(hestondg_settings_set_number(settings, "threads", 1.5), INVALID_ARGUMENT, "a whole number");
    FAILS(hestondg_settings_set_number(settings, "cells", 401), INVALID_ARGUMENT, "set as text");
    FAILS(hestondg_settings_set_text(settings, "cells", "hexagons"), INVALID_ARGUMENT, "one of rectangles, triangles");
    FAILS(hestondg_settings_set_text(settings, "cells", "\xff%s\n"), INVALID_ARGUMENT, "%s\\n");
    FAILS(hestondg_settings_set_text(settings, NULL, "sipg"), INVALID_ARGUMENT, "name is NULL");
    char endless[200];
    memset(endless, 'x', sizeof endless);
    FAILS(hestondg_settings_set_text(settings, "form", endless), INVALID_ARGUMENT, "at most 100 bytes");
    OK(hestondg_settings_set_text(settings, "FORM", "SiPg"));

    OK(hestondg_price(model, put, settings, 1, &SPOT, &VARIANCE, &after, NULL));
    CHECK(same_bits(&before, &after, 1));
    OK(hestondg_settings_free(settings));
}

static void bad_handles(void) {
    hestondg_model *stale = new_model();
    OK(hestondg_model_free(stale));
    hestondg_model *successor = new_model();
    CHECK(successor != stale);

    FAILS(price_at(NULL, put, NULL, SPOT, VARIANCE), INVALID_HANDLE, "model is NULL");
    FAILS(price_at(stale, put, NULL, SPOT, VARIANCE), INVALID_HANDLE, "model is freed or not a handle");
    FAILS(price_at((void *)&stale, put, NULL, SPOT, VARIANCE), INVALID_HANDLE, "must be a live hestondg_model");
    FAILS(price_at((void *)put, (void *)model, NULL, SPOT, VARIANCE), INVALID_HANDLE, "model is a hestondg_contract");
    FAILS(price_at(model, put, (void *)model, SPOT, VARIANCE), INVALID_HANDLE, "settings is a hestondg_model");
    for (uintptr_t small = 1; small < 1000; small++) FAILS(hestondg_model_free((void *)small), INVALID_HANDLE, "model");
    FAILS(hestondg_model_free(stale), INVALID_HANDLE, "freed");
    FAILS(hestondg_solver_free((void *)successor), INVALID_HANDLE, "solver is a hestondg_model");
    FAILS(hestondg_settings_set_number(NULL, "threads", 2), INVALID_HANDLE, "settings is NULL");
    OK(hestondg_model_free(successor));

    OK(hestondg_model_free(NULL));
    OK(hestondg_contract_free(NULL));
    OK(hestondg_settings_free(NULL));
    OK(hestondg_mesh_free(NULL));
    OK(hestondg_solver_free(NULL));
    OK(hestondg_risk_free(NULL));
}

static void bad_pointers_and_counts(void) {
    double out[2] = {UNTOUCHED, UNTOUCHED};
    double *misaligned = (double *)((uintptr_t)out + 1);
    hestondg_mesh *mesh = NULL;
    FAILS(hestondg_model_new(0, 0, 1, 0.1, 0.5, 0, NULL), INVALID_ARGUMENT, "out is NULL");
    FAILS(hestondg_price(model, put, NULL, 1, NULL, &VARIANCE, out, NULL), INVALID_ARGUMENT, "spot is NULL");
    FAILS(hestondg_price(model, put, NULL, 1, &SPOT, &VARIANCE, NULL, out), INVALID_ARGUMENT, "price is NULL");
    FAILS(hestondg_price(model, put, NULL, 1, &SPOT, &VARIANCE, out, misaligned), INVALID_ARGUMENT, "aligned to 8");

    /* The arrays are far shorter than these counts, so a count must be refused before any entry is read. */
    FAILS(hestondg_price(model, put, NULL, 10000001, &SPOT, &VARIANCE, out, NULL), LIMIT_EXCEEDED, "at most 10000000");
    FAILS(hestondg_price(model, put, NULL, SIZE_MAX, &SPOT, &VARIANCE, out, NULL), LIMIT_EXCEEDED, "at most");
    FAILS(hestondg_price_batch(SIZE_MAX, (void *)&model, (void *)&put, NULL, &SPOT, &VARIANCE, out, NULL, NULL),
          LIMIT_EXCEEDED, "models");
    FAILS(hestondg_model_set_dividends(model, 100001, out, out, NULL), LIMIT_EXCEEDED, "at most 100000");
    FAILS(hestondg_mesh_from_edges(HESTONDG_RECTANGLES, 100001, out, 2, out, &mesh), LIMIT_EXCEEDED, "variance");
    FAILS(hestondg_mesh_from_edges(HESTONDG_RECTANGLES, 1, &SPOT, 1, &SPOT, &mesh), INVALID_ARGUMENT, "at least 2");

    OK(hestondg_price(model, put, NULL, 0, NULL, misaligned, NULL, misaligned));
    OK(hestondg_price_strikes(model, put, NULL, SPOT, VARIANCE, 0, NULL, misaligned, NULL));
    OK(hestondg_price_batch(0, NULL, NULL, NULL, misaligned, NULL, NULL, NULL, NULL));
    OK(hestondg_model_set_dividends(model, 0, NULL, misaligned, NULL));
    CHECK(out[0] == UNTOUCHED && out[1] == UNTOUCHED && mesh == NULL);
}

static void outputs_may_be_the_inputs(void) {
    hestondg_settings *settings = new_settings(1e-3);
    double spot[2] = {9, 11}, variance[2] = {0.05, 0.1}, price[2], estimate[2];
    OK(hestondg_price(model, put, settings, 2, spot, variance, price, estimate));
    OK(hestondg_price(model, put, settings, 2, spot, variance, variance, spot));
    CHECK(same_bits(variance, price, 2) && same_bits(spot, estimate, 2));
    OK(hestondg_settings_free(settings));
}

static void stages_out_of_order(void) {
    hestondg_settings *settings = new_settings(1e-3);
    hestondg_solver *solver = new_solver(model, put, settings);
    const double spots[2] = {SPOT, 1e100}, variances[2] = {VARIANCE, VARIANCE};
    double out[2] = {UNTOUCHED, UNTOUCHED};
    FAILS(hestondg_solver_step(solver, out), WRONG_STATE, "not assembled");
    FAILS(hestondg_solver_query(solver, HESTONDG_PRICE, 1, spots, variances, out), WRONG_STATE, "not assembled");
    OK(hestondg_solver_assemble(solver));
    FAILS(hestondg_solver_assemble(solver), WRONG_STATE, "already assembled");
    OK(hestondg_solver_run(solver));
    FAILS(hestondg_solver_step(solver, out), WRONG_STATE, "last step");
    FAILS(hestondg_solver_error_estimate(solver, 1, out), WRONG_STATE, "only hestondg_solve");
    FAILS(hestondg_solver_query(solver, HESTONDG_PRICE, 2, spots, variances, out), INVALID_ARGUMENT, "mesh");
    FAILS(hestondg_solver_query(solver, HESTONDG_PUT, 1, spots, variances, out), INVALID_ARGUMENT, "quantity is 102");
    FAILS(hestondg_solver_stat(solver, "speed", out), INVALID_ARGUMENT, "unknowns");
    FAILS(hestondg_solver_sensitivity(solver, "vega", 1, spots, variances, out), INVALID_ARGUMENT, "parameter");
    OK(hestondg_solver_free(solver));

    OK(hestondg_solve(model, put, settings, 1, spots, variances, &solver));
    FAILS(hestondg_solver_error_estimate(solver, 2, out), INVALID_ARGUMENT, "n is 2, but must be 1");
    CHECK(out[0] == UNTOUCHED && out[1] == UNTOUCHED);
    OK(hestondg_solver_free(solver));
    OK(hestondg_settings_free(settings));
}

static void bad_books(void) {
    const hestondg_contract *book[2] = {put, put}, *mixed[2] = {put, (void *)model};
    const double amount[2] = {1, NAN}, *misaligned = (double *)((uintptr_t)amount + 1);
    hestondg_risk *risk = NULL;
    FAILS(hestondg_risk_new(NULL, 2, book, NULL, NULL, SPOT, VARIANCE, &risk), INVALID_HANDLE, "model is NULL");
    FAILS(hestondg_risk_new(model, 2, mixed, NULL, NULL, SPOT, VARIANCE, &risk), INVALID_HANDLE, "contracts[1] is a");
    FAILS(hestondg_risk_new(model, 2, NULL, NULL, NULL, SPOT, VARIANCE, &risk), INVALID_ARGUMENT, "contracts is NULL");
    FAILS(hestondg_risk_new(model, 2, book, amount, NULL, SPOT, VARIANCE, &risk), INVALID_ARGUMENT, "amount[1] is NaN");
    FAILS(hestondg_risk_new(model, 1, book, misaligned, NULL, SPOT, VARIANCE, &risk), INVALID_ARGUMENT, "aligned to 8");
    FAILS(hestondg_risk_new(model, 2, book, NULL, NULL, 0, VARIANCE, &risk), INVALID_ARGUMENT, "spot");
    FAILS(hestondg_risk_new(model, 2, book, NULL, NULL, SPOT, -1, &risk), INVALID_ARGUMENT, "variance");
    FAILS(hestondg_risk_new(model, 2, book, NULL, NULL, SPOT, VARIANCE, NULL), INVALID_ARGUMENT, "out is NULL");
    FAILS(hestondg_risk_new(model, SIZE_MAX, book, amount, NULL, SPOT, VARIANCE, &risk), LIMIT_EXCEEDED, "at most");
    CHECK(risk == NULL);

    double out = UNTOUCHED;
    OK(hestondg_risk_new(model, 0, NULL, misaligned, NULL, SPOT, VARIANCE, &risk));
    FAILS(hestondg_risk_get(risk, HESTONDG_PUT, 1, &out, NULL), INVALID_ARGUMENT, "quantity is 102");
    FAILS(hestondg_risk_get(risk, HESTONDG_PRICE, SIZE_MAX, &out, NULL), INVALID_ARGUMENT, "but must be 1");
    FAILS(hestondg_risk_get(risk, HESTONDG_PRICE, 1, NULL, &out), INVALID_ARGUMENT, "value is NULL");
    FAILS(hestondg_risk_get(risk, HESTONDG_PRICE, 1, &out, (double *)misaligned), INVALID_ARGUMENT, "aligned to 8");
    FAILS(hestondg_risk_get((void *)put, HESTONDG_PRICE, 1, &out, NULL), INVALID_HANDLE, "risk is a hestondg_contract");
    FAILS(hestondg_solver_free((void *)risk), INVALID_HANDLE, "solver is a hestondg_risk");
    OK(hestondg_risk_free(risk));
    FAILS(hestondg_risk_get(risk, HESTONDG_PRICE, 1, &out, NULL), INVALID_HANDLE, "risk is freed");
    FAILS(hestondg_risk_free(risk), INVALID_HANDLE, "risk is freed");
    CHECK(out == UNTOUCHED);
}

static void only_a_risk_has_buckets(void) {
    const int32_t by_bucket[] = {HESTONDG_BY_DIVIDEND_CASH, HESTONDG_BY_DIVIDEND_PROPORTIONAL, HESTONDG_BY_LEVERAGE,
                                 HESTONDG_BY_RD_ZERO_RATE, HESTONDG_BY_RF_ZERO_RATE};
    const hestondg_contract *chain = put;
    hestondg_settings *settings = new_settings(1e-2);
    hestondg_solver *solver;
    double out[2] = {UNTOUCHED, UNTOUCHED};
    OK(hestondg_solve(model, put, settings, 1, &SPOT, &VARIANCE, &solver));
    for (const int32_t *quantity = by_bucket; quantity < by_bucket + COUNT(by_bucket); quantity++) {
        FAILS(hestondg_solver_query(solver, *quantity, 1, &SPOT, &VARIANCE, out), INVALID_ARGUMENT, "quantity");
        FAILS(hestondg_solver_estimate(solver, *quantity, 1, &SPOT, &VARIANCE, out, out + 1), INVALID_ARGUMENT,
              "quantity");
        FAILS(hestondg_price_chain(model, 1, &chain, settings, SPOT, VARIANCE, 1, quantity, out, out + 1, NULL),
              INVALID_ARGUMENT, "quantit");
    }
    CHECK(out[0] == UNTOUCHED && out[1] == UNTOUCHED);
    OK(hestondg_solver_free(solver));
    OK(hestondg_settings_free(settings));
}

static hestondg_status price_later(double time, double spot) {
    const double times[2] = {0.1, time}, spots[2] = {SPOT, spot}, variances[2] = {VARIANCE, VARIANCE};
    double out[4] = {UNTOUCHED, UNTOUCHED, UNTOUCHED, UNTOUCHED};
    const hestondg_status status = hestondg_price_at(model, put, NULL, 2, times, spots, variances, out, out + 2);
    for (int i = 0; i < 4; i++) CHECK(out[i] == UNTOUCHED);
    return status;
}

static void bad_future_states(void) {
    const double time = 0.1;
    double out = UNTOUCHED;
    FAILS(price_later(0.3, SPOT), INVALID_ARGUMENT, "time[1] is 0.3");
    FAILS(price_later(-0.1, SPOT), INVALID_ARGUMENT, "time[1] is -0.1");
    FAILS(price_later(NAN, SPOT), INVALID_ARGUMENT, "time[1] is NaN");
    FAILS(price_later(0.2, 0), INVALID_ARGUMENT, "spot[1] is 0.0");
    FAILS(hestondg_price_at(model, NULL, NULL, 1, &time, &SPOT, &VARIANCE, &out, NULL), INVALID_HANDLE, "contract is");
    FAILS(hestondg_price_at(model, put, NULL, 1, NULL, &SPOT, &VARIANCE, &out, NULL), INVALID_ARGUMENT, "time is NULL");
    FAILS(hestondg_price_at(model, put, NULL, 1, &time, &SPOT, &VARIANCE, NULL, &out), INVALID_ARGUMENT,
          "price is NULL");
    FAILS(hestondg_price_at(model, put, NULL, SIZE_MAX, &time, &SPOT, &VARIANCE, &out, NULL), LIMIT_EXCEEDED,
          "at most");
    OK(hestondg_price_at(model, put, NULL, 0, NULL, NULL, NULL, NULL, NULL));
    CHECK(out == UNTOUCHED);
}

static void bad_exports(void) {
    double out = UNTOUCHED;
    size_t length = 99;
    FAILS(hestondg_model_export((void *)put, "rd", 1, &out, &length), INVALID_HANDLE, "model is a hestondg_contract");
    FAILS(hestondg_model_export(model, "v0", 1, &out, &length), INVALID_ARGUMENT, "one of rd, rd_until");
    FAILS(hestondg_model_export(model, NULL, 1, &out, &length), INVALID_ARGUMENT, "name is NULL");
    FAILS(hestondg_model_export(model, "rd", 1, &out, NULL), INVALID_ARGUMENT, "length is NULL");
    CHECK(out == UNTOUCHED && length == 99);
    FAILS(hestondg_model_export(model, "rd", 1, NULL, &length), INVALID_ARGUMENT, "out is NULL");
}

static void messages_are_cut_between_characters(void) {
    hestondg_settings *settings = new_settings(1e-3);
    char whole[1024], cut[1024];
    FAILS(hestondg_settings_set_text(settings, "form", "\xc3\xa9"), INVALID_ARGUMENT, "form is \"\xc3\xa9\"");
    OK(hestondg_settings_free(settings));
    const size_t length = hestondg_last_error(whole, sizeof whole);
    CHECK(length == strlen(whole) && hestondg_last_error(NULL, 10) == length);
    memset(cut, '#', sizeof cut);
    CHECK(hestondg_last_error(cut, 0) == length && cut[0] == '#');
    CHECK(hestondg_last_error(cut, 11) == length && strcmp(cut, "form is \"") == 0 && cut[11] == '#');
}

int main(void) {
    CHECK(hestondg_last_error(NULL, 0) == 0);
    model = new_model();
    put = new_put(HESTONDG_AMERICAN);
    bad_numbers();
    bad_handles();
    messages_are_cut_between_characters();
    refused_setters_change_nothing();
    bad_pointers_and_counts();
    outputs_may_be_the_inputs();
    stages_out_of_order();
    bad_books();
    only_a_risk_has_buckets();
    bad_future_states();
    bad_exports();
    OK(hestondg_contract_free(put));
    OK(hestondg_model_free(model));
    return 0;
}
