/* From quotes to volatilities and to a model: known parameters come back, and bad input writes nothing. */

#include "check.h"

#define QUOTES 13
/* This quote is an American put at its payoff. */
#define BAD 12

static const char *const NAMES[] = {"kappa", "theta", "sigma", "rho"};
static const double TRUTH[] = {2.5, 0.06, 0.9, -0.6}, V0 = 0.03, S0 = 100;
static const hestondg_contract *contracts[QUOTES];
static double prices[QUOTES];

static hestondg_model *with_rates(const double *parameters) {
    const double time[] = {0, 0.5, 2}, discount[] = {1, 0.98, 0.93};
    hestondg_model *model;
    OK(hestondg_model_new(0, 0, parameters[0], parameters[1], parameters[2], parameters[3], &model));
    OK(hestondg_model_set_rates(model, "rd", HESTONDG_DISCOUNT_FACTORS, 3, time, discount));
    return model;
}

static void make_quotes(void) {
    hestondg_model *model = with_rates(TRUTH);
    for (int i = 0; i < QUOTES; i++) {
        const double maturity = 0.15 * pow(3, i / 4), strike = i == BAD ? 200 : S0 + 12 * sqrt(maturity) * (i % 4 - 2);
        hestondg_contract *put;
        OK(hestondg_contract_new(HESTONDG_PUT, i % 3 ? HESTONDG_EUROPEAN : HESTONDG_AMERICAN, strike, maturity, &put));
        OK(hestondg_price(model, put, NULL, 1, &S0, &V0, &prices[i], NULL));
        contracts[i] = put;
    }
    OK(hestondg_model_free(model));
}

static void rates_are_read_back(hestondg_model *model) {
    const double one = 1, rate = 0.02;
    double found = UNTOUCHED;
    FAILS(hestondg_model_get(model, "v0", 0, &found), INVALID_ARGUMENT, "kappa");
    FAILS(hestondg_model_get(model, "rd", -1, &found), INVALID_ARGUMENT, "time");
    FAILS(hestondg_model_get(NULL, "rd", 0, &found), INVALID_HANDLE, "model");
    FAILS(hestondg_model_set_rates(model, "rd", HESTONDG_PUT, 1, &one, &rate), INVALID_ARGUMENT, "ZERO_RATES");
    FAILS(hestondg_model_set_rates(model, "rho", HESTONDG_ZERO_RATES, 1, &one, &rate), INVALID_ARGUMENT, "rd or rf");
    FAILS(hestondg_model_set_rates(model, "rd", HESTONDG_ZERO_RATES, 1, NULL, &rate), INVALID_ARGUMENT, "time");
    CHECK(found == UNTOUCHED);
    OK(hestondg_model_get(model, "rd", 1, &found));
    CHECK(fabs(found - log(0.98 / 0.93) / 1.5) < 1e-14);
}

static void volatilities_give_the_prices_back(const hestondg_model *model) {
    double volatility[QUOTES] = {[0] = UNTOUCHED, [BAD] = UNTOUCHED};
    hestondg_status statuses[QUOTES] = {-1};
    FAILS(hestondg_chain_implied_volatility(model, QUOTES, contracts, NULL, 0, prices, volatility, statuses),
          INVALID_ARGUMENT, "spot");
    CHECK(volatility[0] == UNTOUCHED && statuses[0] == -1);
    OK(hestondg_chain_implied_volatility(model, 0, NULL, NULL, S0, NULL, NULL, NULL));
    FAILS(hestondg_chain_implied_volatility(model, QUOTES, contracts, NULL, S0, prices, volatility, statuses),
          INVALID_ARGUMENT, "quote 12");
    CHECK(volatility[BAD] == UNTOUCHED && statuses[BAD] == HESTONDG_INVALID_ARGUMENT);
    for (int i = 0; i < BAD; i++) {
        const double variance = volatility[i] * volatility[i];
        hestondg_model *black = with_rates((double[]){1, variance, 0, 0});
        double price;
        OK(statuses[i]);
        OK(hestondg_price(black, contracts[i], NULL, 1, &S0, &variance, &price, NULL));
        CHECK(fabs(price - prices[i]) < 2e-5 * S0);
        OK(hestondg_model_free(black));
    }
}

static void the_parameters_come_back(const hestondg_model *start) {
    hestondg_settings *settings = new_settings(1e-5);
    hestondg_model *fitted;
    double variance = 0.5, fitted_price[QUOTES], found;
    OK(hestondg_calibrate(start, QUOTES, contracts, settings, S0, prices, NULL, &variance, &fitted, fitted_price));
    CHECK(fabs(variance / V0 - 1) < 0.01 && isnan(fitted_price[BAD]));
    for (size_t i = 0; i < COUNT(NAMES); i++) {
        OK(hestondg_model_get(fitted, NAMES[i], 0, &found));
        CHECK(fabs(found / TRUTH[i] - 1) < 0.01);
    }
    for (int i = 0; i < BAD; i++) CHECK(fabs(fitted_price[i] - prices[i]) < 2e-5 * S0);
    OK(hestondg_model_free(fitted));

    OK(hestondg_settings_set_number(settings, "rho_min", -0.4));
    OK(hestondg_settings_set_number(settings, "memory_limit", 1));
    FAILS(hestondg_calibrate(start, QUOTES, contracts, settings, S0, prices, NULL, &variance, &fitted, NULL),
          NOT_CONVERGED, "memory_limit");
    OK(hestondg_model_get(fitted, "rho", 0, &found));
    CHECK(found == -0.4);
    OK(hestondg_model_free(fitted));
    OK(hestondg_settings_free(settings));
}

static int32_t cancel(double done, void *unused) {
    (void)done, (void)unused;
    return 1;
}

static void a_failure_writes_nothing(const hestondg_model *start) {
    const hestondg_contract *holed[QUOTES] = {contracts[0]};
    const double weight[QUOTES] = {1, NAN};
    hestondg_settings *settings = new_settings(1e-4);
    hestondg_model *out = NULL;
    double v0 = 0.5, fitted[QUOTES] = {UNTOUCHED};
    OK(hestondg_settings_set_progress(settings, cancel, NULL));
#define CALIBRATE(n, contracts, settings, weight, variance) \
    hestondg_calibrate(start, n, contracts, settings, S0, prices, weight, variance, &out, fitted)
    FAILS(CALIBRATE(QUOTES, contracts, settings, NULL, &v0), CANCELLED, "cancelled");
    FAILS(CALIBRATE(QUOTES, holed, NULL, NULL, &v0), INVALID_HANDLE, "contracts[1]");
    FAILS(CALIBRATE(QUOTES, contracts, NULL, weight, &v0), INVALID_ARGUMENT, "weight[1]");
    FAILS(CALIBRATE(QUOTES, contracts, NULL, NULL, NULL), INVALID_ARGUMENT, "variance");
    FAILS(CALIBRATE(3, contracts, NULL, NULL, &v0), INVALID_ARGUMENT, "at least 5");
    FAILS(CALIBRATE((size_t)-1, contracts, NULL, NULL, &v0), LIMIT_EXCEEDED, "at most");
    CHECK(out == NULL && v0 == 0.5 && fitted[0] == UNTOUCHED);
    OK(hestondg_settings_free(settings));
}

int main(void) {
    hestondg_model *start = with_rates((double[]){1, 0.5, 0.1, 0.3});
    make_quotes();
    rates_are_read_back(start);
    volatilities_give_the_prices_back(start);
    the_parameters_come_back(start);
    a_failure_writes_nothing(start);
    for (int i = 0; i < QUOTES; i++) OK(hestondg_contract_free((hestondg_contract *)contracts[i]));
    OK(hestondg_model_free(start));
    return 0;
}
