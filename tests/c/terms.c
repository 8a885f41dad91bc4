/* Leverage, quanto, watched barriers, late exercise and asset payoffs, against closed forms and identities. */

#include "check.h"

#include <stdint.h>

#define STRIKE 100.0
#define RD 0.05
#define RF 0.02
#define VOLATILITY 0.25
/* The default tolerance. */
#define ALLOWED (1e-5 * STRIKE)

#define NEAR(got, expected, allowed) near(__LINE__, got, expected, allowed)

static void near(int line, double got, double expected, double allowed) {
    if (fabs(got - expected) <= allowed) return;
    fprintf(stderr, "%s:%d: %.9g is not within %.3g of %.9g\n", __FILE__, line, got, allowed, expected);
    exit(EXIT_FAILURE);
}

static const double V0 = VOLATILITY * VOLATILITY, MATURITY = 1;

static hestondg_model *market(double rd, double rf, double theta, double sigma) {
    hestondg_model *model;
    OK(hestondg_model_new(rd, rf, 2, theta, sigma, -0.6, &model));
    return model;
}

static hestondg_model *heston(void) { return market(RD, RF, 0.05, 0.5); }
static hestondg_model *black_scholes(void) { return market(RD, RF, V0, 0); }

static hestondg_contract *option(int32_t payoff, int32_t exercise, double strike) {
    hestondg_contract *contract;
    OK(hestondg_contract_new(payoff, exercise, strike, MATURITY, &contract));
    return contract;
}

static hestondg_contract *european(int32_t payoff, double strike) { return option(payoff, HESTONDG_EUROPEAN, strike); }

static hestondg_contract *knocked(hestondg_contract *contract, int32_t knock, double lower, double upper,
                                  double rebate) {
    OK(hestondg_contract_set_barriers(contract, knock, lower, upper, rebate));
    return contract;
}

static hestondg_contract *on_date(hestondg_contract *contract, double time) {
    OK(hestondg_contract_set_barrier_times(contract, 1, &time));
    return contract;
}

static hestondg_contract *within(hestondg_contract *contract, double start, double end) {
    OK(hestondg_contract_set_barrier_window(contract, start, end));
    return contract;
}

/* This and `fourier` free the model and the contract. */
static double price(hestondg_model *model, hestondg_contract *contract, double spot) {
    double value;
    OK(hestondg_price(model, contract, NULL, 1, &spot, &V0, &value, NULL));
    OK(hestondg_model_free(model));
    OK(hestondg_contract_free(contract));
    return value;
}

static double fourier(hestondg_model *model, hestondg_contract *contract, double spot, double variance) {
    double value;
    OK(hestondg_price_fourier(model, contract, 1, &spot, &variance, &value));
    OK(hestondg_model_free(model));
    OK(hestondg_contract_free(contract));
    return value;
}

static double normal(double x) { return erfc(-x / sqrt(2)) / 2; }

static double black_call(double spot, double time, double rf) {
    const double width = VOLATILITY * sqrt(time), d = (log(spot / STRIKE) + (RD - rf) * time) / width + width / 2;
    return spot * exp(-rf * time) * normal(d) - STRIKE * exp(-RD * time) * normal(d - width);
}

/* With half a year left: the call, and by reflection the call that dies at 90. */
static double later_call(double spot) { return black_call(spot, 0.5, RF); }
static double later_down_and_out(double spot) {
    return later_call(spot) - pow(90 / spot, 2 * (RD - RF) / V0 - 1) * later_call(90 * 90 / spot);
}

/* Today's value at a spot of 100 of what is paid in half a year: `above` if the spot is over 90, or else `rebate`. */
static double from_half_a_year(double (*above)(double), double rebate) {
    const int steps = 4000;
    const double width = VOLATILITY * sqrt(0.5), middle = 100 * exp((RD - RF - V0 / 2) * 0.5);
    const double first = log(90 / middle) / width, step = (10 - first) / steps;
    double sum = rebate * normal(first);
    for (int i = 0; i < steps; i++) {
        const double z = first + (i + 0.5) * step;
        sum += step * exp(-z * z / 2) / sqrt(2 * M_PI) * above(middle * exp(width * z));
    }
    return exp(-RD * 0.5) * sum;
}

static void asset_payoffs_are_digitals_and_vanillas(void) {
    const double digital = fourier(heston(), european(HESTONDG_DIGITAL_CALL, STRIKE), 95, V0);
    const double above = fourier(heston(), european(HESTONDG_CALL, STRIKE), 95, V0) + STRIKE * digital;
    NEAR(price(heston(), european(HESTONDG_ASSET_CALL, STRIKE), 95), above, ALLOWED);
    NEAR(price(heston(), european(HESTONDG_ASSET_PUT, STRIKE), 95), 95 * exp(-RF) - above, ALLOWED);
    NEAR(fourier(heston(), european(HESTONDG_ASSET_CALL, STRIKE), 95, V0), above, 1e-7);
    /* At the touch, the spot is the strike. */
    NEAR(price(heston(), option(HESTONDG_ASSET_CALL, HESTONDG_AMERICAN, STRIKE), 85),
         STRIKE * price(heston(), option(HESTONDG_DIGITAL_CALL, HESTONDG_AMERICAN, STRIKE), 85), 2 * ALLOWED);
}

static double put_from(double first_exercise, double spot) {
    hestondg_contract *put = option(HESTONDG_PUT, HESTONDG_AMERICAN, STRIKE);
    OK(hestondg_contract_set_first_exercise(put, first_exercise));
    return price(black_scholes(), put, spot);
}

static void an_american_waits_for_its_first_exercise(void) {
    NEAR(put_from(MATURITY, 90), fourier(black_scholes(), european(HESTONDG_PUT, STRIKE), 90, V0), ALLOWED);
    /* So far in the money, it is exercised at the first chance. */
    NEAR(put_from(0.4, 20), STRIKE * exp(-RD * 0.4) - 20 * exp(-RF * 0.4), ALLOWED);
    NEAR(put_from(0, 20), 80, ALLOWED);
}

static hestondg_contract *down_call(int32_t knock, double rebate) {
    return knocked(european(HESTONDG_CALL, STRIKE), knock, 90, INFINITY, rebate);
}

static void barriers_are_watched_only_when_asked(void) {
    const int32_t out = HESTONDG_KNOCK_OUT, in = HESTONDG_KNOCK_IN;
    const double vanilla = black_call(100, 1, RF), dated = from_half_a_year(later_call, 0);
    const double windowed = from_half_a_year(later_down_and_out, 0);
    NEAR(price(black_scholes(), on_date(down_call(out, 3), 0.5), 100), from_half_a_year(later_call, 3), ALLOWED);
    NEAR(price(black_scholes(), on_date(down_call(in, 0), 0.5), 100), vanilla - dated, ALLOWED);
    NEAR(price(black_scholes(), within(down_call(out, 0), 0.5, INFINITY), 100), windowed, ALLOWED);
    NEAR(price(black_scholes(), within(down_call(in, 0), 0.5, 1), 100), vanilla - windowed, ALLOWED);

    /* The later call holds, and the watch may be set before the barriers. */
    NEAR(price(black_scholes(), on_date(within(down_call(out, 0), 0, 1), 0.5), 100), dated, ALLOWED);
    NEAR(price(black_scholes(), within(on_date(down_call(out, 0), 0.1), 0.5, 1), 100), windowed, ALLOWED);
    hestondg_contract *early = on_date(european(HESTONDG_CALL, STRIKE), 0.5);
    NEAR(price(black_scholes(), knocked(early, out, 90, INFINITY, 0), 100), dated, ALLOWED);

    /* A spot beyond the barrier counts only if today is watched. */
    hestondg_contract *never = down_call(out, 3);
    OK(hestondg_contract_set_barrier_times(never, 0, NULL));
    NEAR(price(black_scholes(), never, 80), black_call(80, 1, RF), ALLOWED);
    NEAR(price(black_scholes(), on_date(down_call(out, 3), 0), 80), 3, 1e-12);
}

/* This dividend takes every spot in reach from above 20 to below it. */
static hestondg_model *paying_nearly_all(void) {
    const double time = 0.5, share = 0.99;
    hestondg_model *model = black_scholes();
    OK(hestondg_model_set_dividends(model, 1, &time, NULL, &share));
    return model;
}

static void a_dated_barrier_sees_both_sides_of_a_dividend(void) {
    hestondg_contract *put = knocked(european(HESTONDG_PUT, STRIKE), HESTONDG_KNOCK_OUT, 20, INFINITY, 3);
    NEAR(price(paying_nearly_all(), on_date(put, 0.5), 100), 3 * exp(-RD * 0.5), ALLOWED);
    put = knocked(european(HESTONDG_PUT, STRIKE), HESTONDG_KNOCK_OUT, 0, 20, 3);
    NEAR(price(paying_nearly_all(), on_date(put, 0.5), 100), 3 * exp(-RD * 0.5), ALLOWED);
}

static void a_knock_in_may_be_exercised_once_it_is_in(void) {
    /* So far in the money, the put is exercised at the hit, for 70. */
    hestondg_contract *put = option(HESTONDG_PUT, HESTONDG_AMERICAN, STRIKE);
    const double drift = RD - RF - V0 / 2, root = sqrt(drift * drift + 2 * RD * V0), gap = log(30.0 / 36);
    const double touch = exp(gap * (drift + root) / V0) * normal((gap + root) / VOLATILITY) +
                         exp(gap * (drift - root) / V0) * normal((gap - root) / VOLATILITY);
    NEAR(price(black_scholes(), knocked(put, HESTONDG_KNOCK_IN, 30, INFINITY, 0), 36), 70 * touch, ALLOWED);
}

static void a_constant_leverage_rescales_the_variance(void) {
    /* The last row is not reached. */
    const double until[] = {0.3, 1, 2}, spot[] = {90, 110}, table[] = {1.5, 1.5, 1.5, 1.5, 3, 4}, other = 7;
    hestondg_model *model = heston();
    OK(hestondg_model_set_leverage(model, 1, until, 1, spot, &other));
    OK(hestondg_model_set_leverage(model, 3, until, 2, spot, table));
    NEAR(price(model, european(HESTONDG_CALL, STRIKE), 95),
         fourier(market(RD, RF, 2.25 * 0.05, 1.5 * 0.5), european(HESTONDG_CALL, STRIKE), 95, 2.25 * V0), ALLOWED);
}

static void rows_hold_up_to_their_times(void) {
    const double until[] = {0.25, 0.5}, spot = 100, table[] = {2, 0.5}, mean = V0 * (0.25 * 4 + 0.75 * 0.25);
    hestondg_model *model = black_scholes();
    OK(hestondg_model_set_leverage(model, 2, until, 1, &spot, table));
    NEAR(price(model, european(HESTONDG_PUT, STRIKE), 95),
         fourier(market(RD, RF, mean, 0), european(HESTONDG_PUT, STRIKE), 95, mean), ALLOWED);
}

/* With no carry, L = (S - 20) / S makes S - 20 a plain Heston spot. */
static hestondg_model *shifted(void) {
    enum { SPOTS = 2000 };
    double spot[SPOTS], table[SPOTS];
    for (int i = 0; i < SPOTS; i++) {
        spot[i] = 22 * pow(1.002, i);
        table[i] = (spot[i] - 20) / spot[i];
    }
    hestondg_model *model = market(RD, RD, 0.05, 0.5);
    OK(hestondg_model_set_leverage(model, 1, &MATURITY, SPOTS, spot, table));
    return model;
}

static void a_leverage_can_shift_the_spot(void) {
    NEAR(price(shifted(), european(HESTONDG_CALL, STRIKE), 95),
         fourier(market(RD, RD, 0.05, 0.5), european(HESTONDG_CALL, 80), 75, V0), ALLOWED);
    hestondg_contract *put = option(HESTONDG_PUT, HESTONDG_AMERICAN, STRIKE);
    hestondg_contract *plain = option(HESTONDG_PUT, HESTONDG_AMERICAN, 80);
    NEAR(price(shifted(), knocked(put, HESTONDG_KNOCK_OUT, 0, 120, 1), 95),
         price(market(RD, RD, 0.05, 0.5), knocked(plain, HESTONDG_KNOCK_OUT, 0, 100, 1), 75), 1.8 * ALLOWED);
}

static void a_quanto_adds_to_the_yield_where_the_volatility_is_constant(void) {
    hestondg_model *model = black_scholes();
    OK(hestondg_model_set_quanto(model, 0.2, -0.5));
    NEAR(price(model, european(HESTONDG_CALL, STRIKE), 95), black_call(95, 1, RF - 0.1 * VOLATILITY), ALLOWED);

    /* The volatility includes the leverage. */
    const double spot = 100, twice = 2;
    model = black_scholes();
    OK(hestondg_model_set_quanto(model, 0.2, 0.5));
    OK(hestondg_model_set_leverage(model, 1, &MATURITY, 1, &spot, &twice));
    NEAR(price(model, european(HESTONDG_CALL, STRIKE), 95),
         fourier(market(RD, RF + 0.2 * VOLATILITY, 4 * V0, 0), european(HESTONDG_CALL, STRIKE), 95, 4 * V0), ALLOWED);
}

static void bad_models_are_named_and_change_nothing(void) {
    const double until[] = {0.5, 1}, spot[] = {90, 100, 110}, ones[] = {1, 1, 1, 1, 1, 1};
    const double descending[] = {1, 0.5}, from_zero[] = {0, 1}, repeated[] = {90, 100, 100}, negative[] = {-1, 1, 2};
    const double bad[] = {0, -1, NAN, INFINITY}, many[4000] = {0};
    hestondg_model *m = heston();
    for (size_t i = 0; i < COUNT(bad); i++) {
        const double table[] = {1, 1, 1, 1, 1, bad[i]};
        FAILS(hestondg_model_set_leverage(m, 2, until, 3, spot, table), INVALID_ARGUMENT, "[5], in row 1 and column 2");
    }
    FAILS(hestondg_model_set_leverage(m, 2, descending, 3, spot, ones), INVALID_ARGUMENT, "until[1] is 0.5");
    FAILS(hestondg_model_set_leverage(m, 2, from_zero, 3, spot, ones), INVALID_ARGUMENT, "until[0] is 0.0");
    FAILS(hestondg_model_set_leverage(m, 2, until, 3, repeated, ones), INVALID_ARGUMENT, "spot[2] is 100.0");
    FAILS(hestondg_model_set_leverage(m, 2, until, 3, negative, ones), INVALID_ARGUMENT, "spot[0] is -1.0");
    FAILS(hestondg_model_set_leverage(m, 0, until, 3, spot, ones), INVALID_ARGUMENT, "at least 1");
    FAILS(hestondg_model_set_leverage(m, 2, until, 0, spot, ones), INVALID_ARGUMENT, "the number of spots is 0");
    FAILS(hestondg_model_set_leverage(m, 2, NULL, 3, spot, ones), INVALID_ARGUMENT, "until is NULL");
    FAILS(hestondg_model_set_leverage(m, 2, until, 3, NULL, ones), INVALID_ARGUMENT, "spot is NULL");
    FAILS(hestondg_model_set_leverage(m, 2, until, 3, spot, NULL), INVALID_ARGUMENT, "leverage is NULL");
    FAILS(hestondg_model_set_leverage(m, SIZE_MAX, until, 3, spot, ones), LIMIT_EXCEEDED, "until");
    FAILS(hestondg_model_set_leverage(m, 2, until, SIZE_MAX, spot, ones), LIMIT_EXCEEDED, "spot");
    FAILS(hestondg_model_set_leverage(m, 4000, many, 4000, many, ones), LIMIT_EXCEEDED, "leverage is 16000000");
    FAILS(hestondg_model_set_leverage(NULL, 2, until, 3, spot, ones), INVALID_HANDLE, "model");
    FAILS(hestondg_model_set_quanto(m, -0.1, 0.5), INVALID_ARGUMENT, "fx_volatility is -0.1");
    FAILS(hestondg_model_set_quanto(m, NAN, 0.5), INVALID_ARGUMENT, "fx_volatility is NaN");
    FAILS(hestondg_model_set_quanto(m, 0.1, 1.5), INVALID_ARGUMENT, "correlation is 1.5");
    FAILS(hestondg_model_set_quanto(NULL, 0.1, 0.5), INVALID_HANDLE, "model");
    CHECK(price(m, european(HESTONDG_PUT, STRIKE), 95) == price(heston(), european(HESTONDG_PUT, STRIKE), 95));
}

static void bad_contracts_are_named_and_change_nothing(void) {
    const double late[] = {0.5, 1.5}, unknown[] = {NAN};
    hestondg_contract *c = on_date(down_call(HESTONDG_KNOCK_OUT, 0), 0.5);
    hestondg_contract *american = option(HESTONDG_PUT, HESTONDG_AMERICAN, STRIKE);
    FAILS(hestondg_contract_set_first_exercise(c, 0.5), INVALID_ARGUMENT, "American");
    FAILS(hestondg_contract_set_first_exercise(american, 1.5), INVALID_ARGUMENT, "first exercise time is 1.5");
    FAILS(hestondg_contract_set_first_exercise(american, -1), INVALID_ARGUMENT, "first exercise time is -1.0");
    FAILS(hestondg_contract_set_barrier_times(c, 2, late), INVALID_ARGUMENT, "barrier time[1] is 1.5");
    FAILS(hestondg_contract_set_barrier_times(c, 1, unknown), INVALID_ARGUMENT, "barrier time[0] is NaN");
    FAILS(hestondg_contract_set_barrier_times(c, 1, NULL), INVALID_ARGUMENT, "time is NULL");
    FAILS(hestondg_contract_set_barrier_times(c, SIZE_MAX, late), LIMIT_EXCEEDED, "time");
    FAILS(hestondg_contract_set_barrier_window(c, 0.6, 0.4), INVALID_ARGUMENT, "end is 0.4");
    FAILS(hestondg_contract_set_barrier_window(c, 0.6, NAN), INVALID_ARGUMENT, "end is NaN");
    FAILS(hestondg_contract_set_barrier_window(c, -0.1, 0.4), INVALID_ARGUMENT, "start is -0.1");
    FAILS(hestondg_contract_set_barrier_window(c, 1.5, 2), INVALID_ARGUMENT, "start is 1.5");
    NEAR(price(black_scholes(), c, 100), from_half_a_year(later_call, 0), ALLOWED);

    OK(hestondg_contract_free(american));
    FAILS(hestondg_contract_set_first_exercise(american, 0), INVALID_HANDLE, "contract");
    FAILS(hestondg_contract_set_barrier_times(american, 1, late), INVALID_HANDLE, "contract");
    FAILS(hestondg_contract_set_barrier_window(american, 0, 1), INVALID_HANDLE, "contract");
}

static void what_assumes_plain_heston_is_unsupported(void) {
    const double spot = 100;
    double out;
    hestondg_model *models[] = {shifted(), heston()};
    hestondg_contract *put = european(HESTONDG_PUT, STRIKE);
    hestondg_settings *triangles = new_settings(1e-3);
    OK(hestondg_settings_set_text(triangles, "cells", "triangles"));
    OK(hestondg_model_set_quanto(models[1], 0.1, 0.5));
    for (size_t i = 0; i < COUNT(models); i++) {
        FAILS(hestondg_price_fourier(models[i], put, 1, &spot, &V0, &out), UNSUPPORTED, "leverage or a quanto");
        FAILS(hestondg_price(models[i], put, triangles, 1, &spot, &V0, &out, NULL), UNSUPPORTED, "leverage or a");
    }
    OK(hestondg_model_set_quanto(models[1], 0, 0.5));
    CHECK(fourier(models[1], put, spot, V0) == fourier(heston(), european(HESTONDG_PUT, STRIKE), spot, V0));
    OK(hestondg_model_free(models[0]));
    OK(hestondg_settings_free(triangles));
}

/* The first column of the table in docs/contracts.md. */
static void every_contract_is_priced_with_every_term_of_a_model(void) {
    const double until[] = {0.5, 1}, level[] = {80, 120}, table[] = {1.2, 0.9, 1.1, 1}, spot = 100, cash[] = {1, 2};
    hestondg_model *model = heston();
    hestondg_settings *quick = new_settings(1e-3);
    OK(hestondg_model_set_leverage(model, 2, until, 2, level, table));
    OK(hestondg_model_set_quanto(model, 0.1, 0.4));
    OK(hestondg_model_set_dividends(model, 2, until, cash, NULL));
    OK(hestondg_model_set_curve(model, "kappa", 2, until, cash));
    for (int i = 0; i < 6 * 3 * 2 * 3; i++) {
        const int32_t exercise = HESTONDG_EUROPEAN + i / 6 % 3, knock = HESTONDG_KNOCK_OUT + i / 18 % 2;
        hestondg_contract *contract = knocked(option(HESTONDG_CALL + i % 6, exercise, 105), knock, 80, 130, 0.5);
        if (exercise == HESTONDG_AMERICAN) OK(hestondg_contract_set_first_exercise(contract, 0.2));
        if (exercise == HESTONDG_BERMUDAN) OK(hestondg_contract_set_exercise_times(contract, 1, until));
        if (i / 36 == 1) on_date(contract, 0.5);
        if (i / 36 == 2) within(contract, 0.3, 0.7);
        hestondg_solver *solver;
        double gamma;
        OK(hestondg_solve(model, contract, quick, 1, &spot, &V0, &solver));
        OK(hestondg_solver_query(solver, HESTONDG_GAMMA, 1, &spot, &V0, &gamma));
        CHECK(isfinite(gamma));
        OK(hestondg_solver_free(solver));
        OK(hestondg_contract_free(contract));
    }
    OK(hestondg_settings_free(quick));
    OK(hestondg_model_free(model));
}

int main(void) {
    asset_payoffs_are_digitals_and_vanillas();
    an_american_waits_for_its_first_exercise();
    barriers_are_watched_only_when_asked();
    a_dated_barrier_sees_both_sides_of_a_dividend();
    a_knock_in_may_be_exercised_once_it_is_in();
    a_constant_leverage_rescales_the_variance();
    rows_hold_up_to_their_times();
    a_leverage_can_shift_the_spot();
    a_quanto_adds_to_the_yield_where_the_volatility_is_constant();
    bad_models_are_named_and_change_nothing();
    bad_contracts_are_named_and_change_nothing();
    what_assumes_plain_heston_is_unsupported();
    every_contract_is_priced_with_every_term_of_a_model();
}
