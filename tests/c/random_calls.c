/*
 * Seeded calls in random order, with bad values, pointers and handles: no crash, hang, panic or NaN with status OK.
 *
 * Usage: random_calls [calls [seed [time_limit]]]. With arguments, it also prints how each function fared, and
 * the slowest call.
 */

#include "chain_calls.h"
#include "risk_calls.h"

#include <signal.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* Processor seconds, beyond the time limit, after which a call counts as hung. */
#define PATIENCE 10

/* Functions that solve get small weights, to keep the test to seconds. */
#define WEIGH(function, weight) {function, #function, weight, {0}}
static struct {
    hestondg_status (*make_call)(void);
    const char *name;
    size_t weight, outcomes[HESTONDG_INTERNAL_ERROR + 1];
} functions[] = {
    WEIGH(model_new, 30), WEIGH(model_set_curve, 6), WEIGH(model_set_dividends, 6), WEIGH(contract_new, 30),
    WEIGH(contract_set_exercise_times, 15), WEIGH(contract_set_barriers, 8), WEIGH(settings_new, 30),
    WEIGH(settings_set_number, 20), WEIGH(settings_set_text, 10), WEIGH(settings_set_progress, 4), WEIGH(any_free, 4),
    WEIGH(price, 4), WEIGH(price_strikes, 1), WEIGH(price_fourier, 4), WEIGH(implied_volatility, 10),
    WEIGH(price_batch, 1), WEIGH(mesh_new, 5), WEIGH(mesh_from_edges, 15), WEIGH(solve, 3), WEIGH(solver_new, 5),
    WEIGH(solver_assemble, 5), WEIGH(solver_step, 10), WEIGH(solver_run, 3), WEIGH(solver_query, 40),
    WEIGH(solver_error_estimate, 5), WEIGH(solver_stat, 5), WEIGH(solver_sensitivity, 1), WEIGH(solver_reprice, 1),
    WEIGH(solver_exercise_boundary, 8), WEIGH(lcp_solve, 30), WEIGH(solver_set_function, 8), WEIGH(solver_adapt, 4),
    WEIGH(solver_export, 5), WEIGH(solver_export_matrix, 3), WEIGH(chain, 2), WEIGH(solver_estimate, 5),
    WEIGH(model_set_rates, 4), WEIGH(model_get, 4), WEIGH(settings_set_freedom, 6), WEIGH(calibrate, 3),
    WEIGH(risk_new, 2), WEIGH(risk_get, 15), WEIGH(price_at, 1), WEIGH(model_export, 5)};

static void on_signal(int number) {
    const char *what = number == SIGPROF ? "hang: " : "crash: ";
    _exit(1 + (write(STDERR_FILENO, what, strlen(what)) < 0 || write(STDERR_FILENO, call.text, strlen(call.text)) < 0));
}

static const char *what_is_wrong(hestondg_status status) {
    const int answered = is_answer(status);
    if (status == HESTONDG_INTERNAL_ERROR) return "panic";
    if (answered && call.doomed) return "a wrong argument was accepted";
    for (int which = 0; which < 2; which++) {
        for (size_t i = 0; i < LENGTH; i++) {
            const double value = out[which][i];
            if ((value != UNTOUCHED) != (answered && i < expected[which])) return "output and status differ";
            if (isnan(value)) return "NaN";
            if (isinf(value) && status == HESTONDG_OK && !may_be_infinite) return "infinity";
        }
    }
    return NULL;
}

static char slowest_call[sizeof call.text];
static double slowest_seconds;

static void make_one_call(void) {
    size_t total = 0, which = 0;
    for (size_t i = 0; i < COUNT(functions); i++) total += functions[i].weight;
    for (size_t ticket = below(total); ticket >= functions[which].weight; which++) ticket -= functions[which].weight;

    call.text[0] = '\0';
    call.doomed = call.extreme = call.arrays = may_be_infinite = 0;
    expected[0] = expected[1] = 0;
    for (size_t i = 0; i < LENGTH; i++) out[0][i] = out[1][i] = UNTOUCHED;
    note("%s", functions[which].name);
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = PATIENCE + (time_t)time_limit}, NULL);

    const clock_t start = clock();
    const hestondg_status status = functions[which].make_call();
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    if (seconds > slowest_seconds) {
        slowest_seconds = seconds;
        strcpy(slowest_call, call.text);
    }
    CHECK(HESTONDG_OK <= status && status <= HESTONDG_INTERNAL_ERROR);
    functions[which].outcomes[status]++;
    const char *wrong = what_is_wrong(status);
    if (wrong) fault(wrong);
}

int main(int argc, char **argv) {
    const long calls = argc > 1 ? atol(argv[1]) : 20000;
    seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    time_limit = argc > 3 ? atof(argv[3]) : time_limit;
    signal(SIGPROF, on_signal);
    signal(SIGSEGV, on_signal);
    signal(SIGABRT, on_signal);
    for (long i = 0; i < calls; i++) make_one_call();

    for (size_t i = 0; i < COUNT(functions); i++) {
        if (argc > 1) {
            printf("%-28s", functions[i].name);
            for (int status = 0; status <= HESTONDG_INTERNAL_ERROR; status++) {
                printf("%7zu", functions[i].outcomes[status]);
            }
            printf("\n");
        }
        if (functions[i].outcomes[HESTONDG_OK] == 0) {
            fprintf(stderr, "%s never succeeded, so the test did not reach far into it\n", functions[i].name);
            faults++;
        }
    }
    if (argc > 1) printf("Slowest, at %.3f processor seconds: %s\n", slowest_seconds, slowest_call);
    if (faults) fprintf(stderr, "%d faults\n", faults);
    return faults != 0;
}
