/* For random_calls.c: the calls that take a chain of contracts. */

#ifndef CHAIN_CALLS_H
#define CHAIN_CALLS_H

#include "calls.h"

/* A chain's price or Greek, or its implied volatilities. */
static hestondg_status chain(void) {
    const hestondg_contract *contracts[LENGTH];
    hestondg_status statuses[LENGTH];
    double values[LENGTH];
    const void *model = object(MODEL)->handle;
    const double spot = number(8, 12), variance = number(0.02, 0.2);
    const size_t n = count();
    for (size_t i = 0; i < LENGTH; i++) {
        contracts[i] = i < n ? object(CONTRACT)->handle : NULL;
        values[i] = UNTOUCHED;
        statuses[i] = -1;
    }
    const void *settings = limited_settings();
    hestondg_status status;
    if (one_in(2)) {
        const int32_t quantity = constant(HESTONDG_PRICE, one_in(10) ? 19 : 13);
        call.doomed |= quantity > HESTONDG_BY_RHO;
        status = hestondg_price_chain(model, n, contracts, settings, spot, variance, 1, &quantity, values, NULL, statuses);
    } else {
        const double *prices = numbers(0.1, 2, 0);
        status = hestondg_chain_implied_volatility(model, n, contracts, settings, spot, prices, values, statuses);
    }
    for (size_t i = 0; i < LENGTH && statuses[i] != -1; i++) {
        if (statuses[i] == HESTONDG_INTERNAL_ERROR) fault("panic in a contract");
        if (is_answer(statuses[i]) == (values[i] == UNTOUCHED) || !isfinite(values[i])) fault("value and status differ");
    }
    call.doomed &= status == HESTONDG_OK;
    return status;
}

/* Holds or bounds a parameter of a calibration. */
static hestondg_status settings_set_freedom(void) {
    static const char *const names[] = {"v0", "kappa", "theta", "sigma", "rho"}, *const roles[] = {"fixed", "min", "max"};
    Object *target = object(SETTINGS);
    const size_t role = below(COUNT(roles));
    char name[20];
    snprintf(name, sizeof name, "%s_%s", ANY_OF(names), roles[role]);
    const char *spelled = word(name);
    const double value = role == 0 ? number(1, 1) : role == 1 ? number(0, 0.3) : number(0.1, 1);
    return changed(SETTINGS, target, hestondg_settings_set_number(target->handle, spelled, value));
}

/* Few of the contracts at hand have a volatility, so most quotes are calls and puts made for this call. */
static hestondg_contract *vanilla(double spot, int is_mixed) {
    const int32_t exercise = is_mixed && one_in(3) ? HESTONDG_AMERICAN : HESTONDG_EUROPEAN;
    note(" {%d", exercise);
    const double strike = perhaps_odd(short_uniform(9, 11), 60), maturity = perhaps_odd(short_uniform(0.1, 2), 60);
    const int32_t payoff = strike > spot ? HESTONDG_CALL : HESTONDG_PUT;
    note(" %d}", payoff);
    hestondg_contract *contract = NULL;
    call.doomed |= hestondg_contract_new(payoff, exercise, strike, maturity, &contract) != HESTONDG_OK;
    return contract;
}

/* Leaves `price` alone if the contract has none under this model. */
static void attainable_price(const hestondg_model *model, const hestondg_contract *contract, double spot, double *price) {
    static const int32_t quantity = HESTONDG_PRICE;
    static hestondg_settings *settings;
    if (!settings) settings = new_settings(1e-3);
    OK(hestondg_settings_set_number(settings, "time_limit", time_limit));
    hestondg_price_chain(model, 1, &contract, settings, spot, 0.1, 1, &quantity, price, NULL, NULL);
}

/* A quote that is left out has NaN for its fitted price, so this checks its own outputs. */
static hestondg_status calibrate(void) {
    const hestondg_contract *contracts[LENGTH] = {0};
    hestondg_contract *own[LENGTH] = {0};
    double prices[LENGTH] = {0}, fitted[LENGTH];
    const void *start = object(MODEL)->handle;
    const double spot = number(9, 11), guess = number(0.02, 0.2);
    /* Five parameters need as many quotes. */
    const size_t n = one_in(4) ? count() : (call.n = LENGTH);
    /* Prices that no model fits take the search far, and the start's own let it end in time. */
    const int is_attainable = !one_in(4);
    /* Europeans alone need no PDE, so that some fits end in time on a slow machine too. */
    const int is_mixed = one_in(2);
    for (size_t i = 0; i < LENGTH; i++) fitted[i] = UNTOUCHED;
    for (size_t i = 0; i < LENGTH && i < n; i++) {
        contracts[i] = is_mixed && one_in(6) ? object(CONTRACT)->handle : (own[i] = vanilla(spot, is_mixed));
        prices[i] = short_uniform(0.2, 1.5);
        if (is_attainable) attainable_price(start, contracts[i], spot, &prices[i]);
        prices[i] = perhaps_odd(prices[i], 30);
    }
    const double *quotes = perhaps_unusable(prices);
    const int doomed = call.doomed;
    const double *weights = one_in(2) ? NULL : numbers(0, 2, 0);
    if (!weights) call.doomed = doomed;
    hestondg_settings *settings = limited_settings();
    /* A fit is many prices, and few end within the limit of one. */
    if (one_in(2)) hestondg_settings_set_number(settings, "time_limit", 5 * time_limit);
    double variance = guess, *wanted = one_in(4) ? NULL : fitted;
    const hestondg_status status =
        hestondg_calibrate(start, n, contracts, settings, spot, quotes, weights, &variance, place_for_handle(), wanted);

    const int answered = is_answer(status);
    if (answered ? !(isfinite(variance) && variance >= 0) : memcmp(&variance, &guess, sizeof guess) != 0) {
        fault("variance and status differ");
    }
    for (size_t i = 0; i < LENGTH; i++) {
        if ((fitted[i] != UNTOUCHED) != (answered && wanted && i < n)) fault("fitted price and status differ");
        if (isinf(fitted[i])) fault("infinity");
        OK(hestondg_contract_free(own[i]));
    }
    return keep(MODEL, status);
}

#endif
