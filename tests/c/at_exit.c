/* The library still works while a thread or the process ends, after its thread-local storage has gone. */

#include "check.h"

#include <pthread.h>
#include <unistd.h>

static double expected[2];

/* On the fast path, and on the general one. */
static void price_both(double prices[2]) {
    hestondg_model *model = new_model();
    hestondg_contract *put = new_put(HESTONDG_EUROPEAN);
    hestondg_settings *settings = new_settings(1e-3);
    OK(hestondg_price(model, put, settings, 1, &SPOT, &VARIANCE, &prices[0], NULL));
    OK(hestondg_settings_set_text(settings, "time_scheme", "rannacher"));
    OK(hestondg_price(model, put, settings, 1, &SPOT, &VARIANCE, &prices[1], NULL));
    CHECK(hestondg_settings_set_number(settings, "tolerance", -1) == HESTONDG_INVALID_ARGUMENT);
    OK(hestondg_settings_free(settings));
    OK(hestondg_contract_free(put));
    OK(hestondg_model_free(model));
}

static void price_again(void) {
    double prices[2];
    price_both(prices);
    CHECK(same_bits(prices, expected, 2));
}

static void at_thread_exit(void *unused) {
    (void)unused;
    price_again();
}

static void *thread_main(void *key) {
    CHECK(pthread_setspecific(*(pthread_key_t *)key, key) == 0);
    price_again();
    return NULL;
}

static void at_process_exit(void) {
    price_again();
    _exit(EXIT_SUCCESS);
}

int main(void) {
    pthread_key_t key;
    pthread_t thread;
    price_both(expected);
    CHECK(pthread_key_create(&key, at_thread_exit) == 0);
    CHECK(pthread_create(&thread, NULL, thread_main, &key) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(atexit(at_process_exit) == 0);
    /* Only the handler can pass the test. */
    return EXIT_FAILURE;
}
