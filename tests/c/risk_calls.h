/* For random_calls.c: a book's risk, values at future states, and the model's export. */

#ifndef RISK_CALLS_H
#define RISK_CALLS_H

#include "calls.h"

static hestondg_status risk_new(void) {
    const hestondg_contract *contracts[LENGTH] = {0};
    const void *model = object(MODEL)->handle;
    const double spot = number(8, 12), variance = number(0.02, 0.2);
    /* One bad contract fails a book, so most books are short. */
    const size_t n = one_in(3) ? count() : (call.n = 1 + below(2));
    for (size_t i = 0; i < LENGTH && i < n; i++) contracts[i] = object(CONTRACT)->handle;
    const int doomed = call.doomed;
    const double *amount = one_in(3) ? NULL : numbers(-5, 5, 0);
    if (!amount) call.doomed = doomed;
    const void *settings = limited_settings();
    return keep(RISK, hestondg_risk_new(model, n, contracts, amount, settings, spot, variance, place_for_handle()));
}

static hestondg_status risk_get(void) {
    const void *risk = object(RISK)->handle;
    const int32_t quantity = constant(HESTONDG_PRICE, HESTONDG_BY_RF_ZERO_RATE - HESTONDG_PRICE + 1);
    /* Most quantities have one entry. */
    const size_t n = one_in(2) ? count() : (call.n = 1);
    double *value = output(0), *estimate = optional_output(1);
    const hestondg_status status = hestondg_risk_get(risk, quantity, n, value, estimate);
    /* Only an estimate may be infinite. */
    may_be_infinite = 1;
    for (size_t i = 0; i < LENGTH; i++) {
        if (isinf(out[0][i])) fault("infinity");
    }
    return status;
}

static hestondg_status price_at(void) {
    TRADE;
    POINTS;
    const double *time = numbers(0, 0.3, 0);
    const void *settings = limited_settings();
    double *prices = output(0), *estimates = optional_output(1);
    return hestondg_price_at(model, contract, settings, n, time, spot, variance, prices, estimates);
}

static hestondg_status model_export(void) {
    static const char *const names[] = {"rd",       "rf_until",       "sigma",         "rho_until",
                                        "quanto",   "dividend_time",  "dividend_cash", "dividend_proportional",
                                        "leverage", "leverage_until", "leverage_spot"};
    const void *model = object(MODEL)->handle;
    const char *name = word(ANY_OF(names));
    const size_t capacity = below(LENGTH + 1);
    note(" capacity=%zu", capacity);
    /* The setters take INFINITY for the last end. */
    may_be_infinite = name && strstr(name, "_until");
    size_t length = SIZE_MAX;
    call.n = 1;
    const hestondg_status status = hestondg_model_export(model, name, capacity, out[0], perhaps_unusable(&length));
    if (status == HESTONDG_OK && length == SIZE_MAX) fault("no length");
    expected[0] = capacity ? length : 0;
    return status;
}

#endif
