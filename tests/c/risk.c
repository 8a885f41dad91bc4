/* A book's risk, values at future states and a model's export: statuses, threads, progress and limits. */

#include "check.h"

#include <pthread.h>

#define POSITIONS 5
#define MOST_NUMBERS 40

static const struct {
    int32_t quantity;
    /* The model's array that has its count. */
    const char *array;
} QUANTITIES[] = {
    {HESTONDG_PRICE, NULL}, {HESTONDG_DELTA, NULL}, {HESTONDG_GAMMA, NULL}, {HESTONDG_THETA, NULL},
    {HESTONDG_VEGA, NULL}, {HESTONDG_VANNA, NULL}, {HESTONDG_VOLGA, NULL}, {HESTONDG_BY_RD, "rd"},
    {HESTONDG_BY_RF, "rf"}, {HESTONDG_BY_KAPPA, "kappa"}, {HESTONDG_BY_THETA, "theta"}, {HESTONDG_BY_SIGMA, "sigma"},
    {HESTONDG_BY_RHO, "rho"}, {HESTONDG_BY_DIVIDEND_CASH, "dividend_cash"},
    {HESTONDG_BY_DIVIDEND_PROPORTIONAL, "dividend_proportional"}, {HESTONDG_BY_LEVERAGE, "leverage"},
    {HESTONDG_BY_RD_ZERO_RATE, "rd"}, {HESTONDG_BY_RF_ZERO_RATE, "rf"}};

static const double AMOUNTS[POSITIONS] = {2, -1, 0.5, 3, -4};
static hestondg_model *plain, *paying;
/* The first is the American put with the published price. */
static const hestondg_contract *book[POSITIONS];

/* Everything that a risk holds, from the price on. */
typedef struct {
    hestondg_status status;
    size_t n;
    double value[MOST_NUMBERS], estimate[MOST_NUMBERS];
} Report;

/* Also checks that there is a handle exactly when the status promises one. */
static Report report(const hestondg_model *model, size_t n, const hestondg_contract *const *contracts,
                     const double *amount, const hestondg_settings *settings) {
    hestondg_risk *const untouched = (void *)&plain, *risk = untouched;
    Report all = {.status = hestondg_risk_new(model, n, contracts, amount, settings, SPOT, VARIANCE, &risk)};
    CHECK((risk != untouched) == (all.status == HESTONDG_OK || all.status == HESTONDG_NOT_CONVERGED));
    if (risk == untouched) return all;
    for (size_t k = 0; k < COUNT(QUANTITIES); k++) {
        size_t count = 1;
        if (QUANTITIES[k].array) OK(hestondg_model_export(model, QUANTITIES[k].array, 0, NULL, &count));
        CHECK(all.n + count <= MOST_NUMBERS);
        OK(hestondg_risk_get(risk, QUANTITIES[k].quantity, count, all.value + all.n, all.estimate + all.n));
        all.n += count;
    }
    for (size_t i = 0; i < all.n; i++) CHECK(isfinite(all.value[i]) && all.estimate[i] >= 0);
    OK(hestondg_risk_free(risk));
    return all;
}

static int same_report(Report a, Report b) {
    return a.status == b.status && a.n == b.n && same_bits(a.value, b.value, a.n) &&
           same_bits(a.estimate, b.estimate, a.n);
}

static Report report_under(const char *setting, double value, size_t n) {
    hestondg_settings *settings = new_settings(1e-4);
    OK(hestondg_settings_set_number(settings, setting, value));
    const Report all = report(paying, n, book, AMOUNTS, settings);
    OK(hestondg_settings_free(settings));
    return all;
}

static void amounts_scale_the_risk(void) {
    const double one = 1, short_two = -2;
    const Report unit = report(plain, 1, book, NULL, NULL), scaled = report(plain, 1, book, &short_two, NULL);
    OK(unit.status);
    CHECK(fabs(unit.value[0] - PUBLISHED) <= 1e-4 && 0 < unit.estimate[0] && unit.estimate[0] <= 1e-4);
    CHECK(same_report(unit, report(plain, 1, book, &one, NULL)));
    for (size_t i = 0; i < unit.n; i++) {
        CHECK(fabs(scaled.value[i] + 2 * unit.value[i]) <= 1e-9 * fabs(unit.value[i]));
        CHECK(fabs(scaled.estimate[i] - 2 * unit.estimate[i]) <= 1e-6 * unit.estimate[i]);
    }
}

static void an_empty_book_has_no_risk_in_any_bucket(void) {
    const Report empty = report(paying, 0, NULL, NULL, NULL);
    OK(empty.status);
    /* Seven Greeks, two pieces of rd and their pillars, six constants, and three dividends of two parts. */
    CHECK(empty.n == 7 + 2 * 2 + 6 + 3 * 2);
    for (size_t i = 0; i < empty.n; i++) CHECK(empty.value[i] == 0 && empty.estimate[i] == 0);
}

static void reading_needs_the_count_but_no_estimate(void) {
    hestondg_model *model = new_model();
    const double time[2] = {9, 0.1}, cash[2] = {0.3, 0};
    OK(hestondg_model_set_dividends(model, 2, time, cash, NULL));
    hestondg_risk *risk;
    OK(hestondg_risk_new(model, 1, book, NULL, NULL, SPOT, VARIANCE, &risk));
    OK(hestondg_model_free(model));

    double value[3] = {UNTOUCHED, UNTOUCHED, UNTOUCHED}, estimate[3] = {UNTOUCHED, UNTOUCHED, UNTOUCHED}, alone[2];
    const int32_t by_cash = HESTONDG_BY_DIVIDEND_CASH;
    FAILS(hestondg_risk_get(risk, by_cash, 1, value, estimate), INVALID_ARGUMENT, "n is 1, but must be 2");
    FAILS(hestondg_risk_get(risk, by_cash, 3, value, estimate), INVALID_ARGUMENT, "n is 3, but must be 2");
    FAILS(hestondg_risk_get(risk, HESTONDG_DELTA, 0, value, estimate), INVALID_ARGUMENT, "n is 0, but must be 1");
    FAILS(hestondg_risk_get(risk, HESTONDG_BY_LEVERAGE, 1, value, estimate), INVALID_ARGUMENT, "must be 0");
    OK(hestondg_risk_get(risk, HESTONDG_BY_LEVERAGE, 0, NULL, NULL));
    CHECK(value[0] == UNTOUCHED && estimate[0] == UNTOUCHED);

    OK(hestondg_risk_get(risk, by_cash, 2, value, estimate));
    OK(hestondg_risk_get(risk, by_cash, 2, alone, NULL));
    CHECK(same_bits(value, alone, 2) && value[2] == UNTOUCHED && estimate[2] == UNTOUCHED);
    /* In the order given: one after the maturity, and one of 0 that would raise the put. */
    CHECK(value[0] == 0 && 0.1 < value[1] && value[1] < 1);
    OK(hestondg_risk_free(risk));
}

static void the_first_contract_that_fails_is_named(void) {
    hestondg_contract *endless;
    OK(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 10, 1000, &endless));
    const hestondg_contract *contracts[4] = {book[0], book[1], endless, endless};
    hestondg_settings *settings = new_settings(1e-3);
    for (int threads = 1; threads <= 3; threads++) {
        OK(hestondg_settings_set_number(settings, "threads", threads));
        FAILS(report(plain, 4, contracts, AMOUNTS, settings).status, UNSUPPORTED, "contract 2: ");
    }
    OK(hestondg_contract_free(endless));
    FAILS(report(plain, 4, contracts, AMOUNTS, settings).status, INVALID_HANDLE, "contracts[2] is freed");
    OK(hestondg_settings_free(settings));
}

static void threads_give_the_same_bits(void) {
    const Report alone = report_under("threads", 1, POSITIONS);
    OK(alone.status);
    CHECK(same_report(alone, report_under("threads", 3, POSITIONS)));
    CHECK(same_report(alone, report_under("threads", 0, POSITIONS)));
}

/* Checkpoints trade time for memory, and must not change a number. Only a coarser mesh may, and that is reported. */
static void less_memory_gives_the_same_bits_or_says_so(void) {
    const Report ample = report_under("memory_limit", INFINITY, 1);
    int same = 0;
    OK(ample.status);
    for (double bytes = 8e6; bytes > 1e3; bytes /= 1.5) {
        const Report tight = report_under("memory_limit", bytes, 1);
        if (tight.status == HESTONDG_OK) {
            CHECK(same_report(ample, tight));
            same++;
        } else if (tight.status == HESTONDG_NOT_CONVERGED) {
            CHECK(message_has("memory_limit"));
            CHECK(fabs(tight.value[0] - ample.value[0]) <= tight.estimate[0] + ample.estimate[0]);
        } else {
            FAILS(tight.status, LIMIT_EXCEEDED, "memory_limit");
        }
    }
    CHECK(same > 0);
    FAILS(report_under("memory_limit", 1, 1).status, LIMIT_EXCEEDED, "memory_limit");
    FAILS(report_under("time_limit", 1e-9, 1).status, LIMIT_EXCEEDED, "time_limit");
}

static void what_falls_short_is_still_delivered(void) {
    hestondg_settings *settings = new_settings(1e-5);
    OK(hestondg_settings_set_number(settings, "time_steps", 4));
    const Report best = report(plain, 1, book, NULL, settings);
    FAILS(best.status, NOT_CONVERGED, "contract 0: ");
    CHECK(best.estimate[0] > 1e-4 && fabs(best.value[0] - PUBLISHED) <= fmin(best.estimate[0], 0.1));

    const double time = 0;
    double price = UNTOUCHED, estimate = UNTOUCHED;
    FAILS(hestondg_price_at(plain, book[0], settings, 1, &time, &SPOT, &VARIANCE, &price, &estimate), NOT_CONVERGED,
          "time_steps");
    CHECK(estimate > 1e-4 && fabs(price - PUBLISHED) <= fmin(estimate, 0.1));
    OK(hestondg_settings_free(settings));
}

typedef struct {
    pthread_t caller;
    double cancel_from, last;
} Watch;

static int32_t follow(double done, void *user_data) {
    Watch *watch = user_data;
    CHECK(pthread_equal(pthread_self(), watch->caller) && watch->last <= done && done <= 1);
    watch->last = done;
    return done >= watch->cancel_from;
}

static void progress_rises_to_one_and_can_cancel(void) {
    hestondg_settings *settings = new_settings(1e-4);
    Watch watch;
    OK(hestondg_settings_set_progress(settings, follow, &watch));
    for (int threads = 1; threads <= 2; threads++) {
        OK(hestondg_settings_set_number(settings, "threads", threads));
        watch = (Watch){pthread_self(), INFINITY, 0};
        OK(report(paying, POSITIONS, book, AMOUNTS, settings).status);
        CHECK(watch.last == 1);

        watch = (Watch){pthread_self(), 0, 0};
        FAILS(report(paying, POSITIONS, book, AMOUNTS, settings).status, CANCELLED, "cancel");
        const double time = 0.1;
        double price = UNTOUCHED;
        watch = (Watch){pthread_self(), 0, 0};
        FAILS(hestondg_price_at(plain, book[0], settings, 1, &time, &SPOT, &VARIANCE, &price, NULL), CANCELLED,
              "cancel");
        CHECK(price == UNTOUCHED);
    }
    OK(hestondg_settings_free(settings));
}

static void future_values_run_from_the_price_to_the_payoff(void) {
    const double time[4] = {0.25, 0, 0.1, 0}, spot[4] = {9, 9, 10, 11}, variance[4] = {0.1, 0.1, 0.05, 0.05};
    const double allowed = 1e-4 * 10;
    double at[4], estimate[4], alone[4], today[4], later;
    hestondg_settings *settings = new_settings(1e-4);
    OK(hestondg_price_at(paying, book[0], settings, 4, time, spot, variance, at, estimate));
    OK(hestondg_price(paying, book[0], settings, 4, spot, variance, today, NULL));
    CHECK(at[0] == 1 && fabs(at[1] - today[1]) <= 2 * allowed && fabs(at[3] - today[3]) <= 2 * allowed);
    for (int i = 0; i < 4; i++) CHECK(0 <= estimate[i] && estimate[i] <= allowed);
    OK(hestondg_settings_set_number(settings, "threads", 2));
    OK(hestondg_price_at(paying, book[0], settings, 4, time, spot, variance, alone, NULL));
    CHECK(same_bits(at, alone, 4));

    hestondg_contract *longer;
    OK(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 10, 0.5, &longer));
    OK(hestondg_price_at(plain, longer, settings, 1, time, &SPOT, &VARIANCE, &later, NULL));
    CHECK(fabs(later - PUBLISHED) <= allowed);
    OK(hestondg_contract_free(longer));
    OK(hestondg_settings_free(settings));
}

typedef struct {
    size_t n;
    double at[6];
} Array;

static Array exported(const hestondg_model *model, const char *name) {
    Array array;
    OK(hestondg_model_export(model, name, COUNT(array.at), array.at, &array.n));
    return array;
}

static int exports(const hestondg_model *model, const char *name, size_t n, const double *given) {
    const Array array = exported(model, name);
    return array.n == n && same_bits(array.at, given, n);
}

static hestondg_model *rebuilt(const hestondg_model *from) {
    static const char *const curves[][2] = {
        {"rd", "rd_until"},       {"rf", "rf_until"},       {"kappa", "kappa_until"},
        {"theta", "theta_until"}, {"sigma", "sigma_until"}, {"rho", "rho_until"}};
    hestondg_model *to;
    OK(hestondg_model_new(0, 0, 0, 0, 0, 0, &to));
    for (size_t k = 0; k < COUNT(curves); k++) {
        const Array value = exported(from, curves[k][0]), until = exported(from, curves[k][1]);
        OK(hestondg_model_set_curve(to, curves[k][0], until.n, until.at, value.at));
    }
    const Array time = exported(from, "dividend_time"), cash = exported(from, "dividend_cash");
    const Array proportional = exported(from, "dividend_proportional"), quanto = exported(from, "quanto");
    const Array until = exported(from, "leverage_until"), spot = exported(from, "leverage_spot");
    const Array leverage = exported(from, "leverage");
    OK(hestondg_model_set_dividends(to, time.n, time.at, cash.at, proportional.at));
    if (leverage.n) OK(hestondg_model_set_leverage(to, until.n, until.at, spot.n, spot.at, leverage.at));
    if (quanto.n) OK(hestondg_model_set_quanto(to, quanto.at[0], quanto.at[1]));
    return to;
}

static void an_export_makes_the_same_model_again(void) {
    /* What a solve would merge, sort or drop: equal neighbours, and dividends that are unsorted, zero or late. */
    const double until[2] = {0.1, 0.3}, level[2] = {0.9, 0.9}, zero_rate[2] = {0.07, 0.1}, one = 1, kappa = 5;
    const double time[3] = {7, 0.2, 0.05}, cash[3] = {0.3, 0, 0.1}, zeros[3] = {0};
    const double spot[3] = {8, 10, 12}, leverage[6] = {1.2, 1, 0.9, 1.2, 1, 0.9}, quanto[2] = {0.1, -0.3};
    hestondg_model *model = new_model();
    CHECK(exports(model, "kappa", 1, &kappa) && exports(model, "kappa_until", 1, &one));
    CHECK(exported(model, "dividend_time").n + exported(model, "leverage").n + exported(model, "quanto").n == 0);

    OK(hestondg_model_set_curve(model, "sigma", 2, until, level));
    OK(hestondg_model_set_rates(model, "rd", HESTONDG_ZERO_RATES, 2, until, zero_rate));
    OK(hestondg_model_set_dividends(model, 3, time, cash, NULL));
    OK(hestondg_model_set_leverage(model, 2, until, 3, spot, leverage));
    OK(hestondg_model_set_quanto(model, quanto[0], quanto[1]));
    hestondg_model *copy = rebuilt(model);
    CHECK(exports(copy, "sigma", 2, level) && exports(copy, "sigma_until", 2, until));
    CHECK(exports(copy, "rd", 2, exported(model, "rd").at) && exports(copy, "rd_until", 2, until));
    CHECK(exports(copy, "dividend_time", 3, time) && exports(copy, "dividend_cash", 3, cash));
    CHECK(exports(copy, "dividend_proportional", 3, zeros) && exports(copy, "quanto", 2, quanto));
    CHECK(exports(copy, "leverage", 6, leverage) && exports(copy, "leverage_spot", 3, spot));
    CHECK(exports(copy, "leverage_until", 2, until));

    hestondg_settings *settings = new_settings(1e-3);
    const Report original = report(model, 1, book, NULL, settings);
    OK(original.status);
    CHECK(same_report(original, report(copy, 1, book, NULL, settings)));
    OK(hestondg_settings_free(settings));
    OK(hestondg_model_free(copy));
    OK(hestondg_model_free(model));
}

static void an_export_tells_its_length_whatever_the_room(void) {
    double out[4] = {UNTOUCHED, UNTOUCHED, UNTOUCHED, UNTOUCHED};
    size_t asked = 0, refused = 0, given = 0;
    OK(hestondg_model_export(paying, "dividend_cash", 0, out, &asked));
    FAILS(hestondg_model_export(paying, "dividend_cash", 2, out, &refused), INVALID_ARGUMENT, "capacity is 2");
    CHECK(asked == 3 && refused == 3 && out[0] == UNTOUCHED);
    OK(hestondg_model_export(paying, "dividend_cash", 4, out, &given));
    CHECK(given == 3 && out[2] == 0.2 && out[3] == UNTOUCHED);
}

int main(void) {
    const double until[2] = {0.2, 1}, rd[2] = {0.08, 0.11}, time[3] = {0.15, 0.4, 0.65}, cash[3] = {0.1, 0, 0.2};
    plain = new_model();
    paying = new_model();
    OK(hestondg_model_set_curve(paying, "rd", 2, until, rd));
    OK(hestondg_model_set_dividends(paying, 3, time, cash, NULL));
    hestondg_contract *owned[POSITIONS];
    for (int i = 0; i < POSITIONS; i++) {
        const int32_t exercise = i % 2 ? HESTONDG_EUROPEAN : HESTONDG_AMERICAN;
        OK(hestondg_contract_new(HESTONDG_PUT, exercise, 10 + 0.25 * i, 0.25 + 0.125 * i, &owned[i]));
        book[i] = owned[i];
    }
    OK(hestondg_contract_set_barriers(owned[3], HESTONDG_KNOCK_OUT, 0, 13, 0));

    amounts_scale_the_risk();
    an_empty_book_has_no_risk_in_any_bucket();
    reading_needs_the_count_but_no_estimate();
    the_first_contract_that_fails_is_named();
    threads_give_the_same_bits();
    less_memory_gives_the_same_bits_or_says_so();
    what_falls_short_is_still_delivered();
    progress_rises_to_one_and_can_cancel();
    future_values_run_from_the_price_to_the_payoff();
    an_export_makes_the_same_model_again();
    an_export_tells_its_length_whatever_the_room();

    for (int i = 0; i < POSITIONS; i++) OK(hestondg_contract_free(owned[i]));
    OK(hestondg_model_free(paying));
    OK(hestondg_model_free(plain));
    return 0;
}
