/* Prices Clarke and Parrott's American puts, and compares them with the published values. */

#include <hestondg.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define N 5

static void require(hestondg_status status) {
    if (status != HESTONDG_OK) {
        char message[1024];
        hestondg_last_error(message, sizeof message);
        fprintf(stderr, "hestondg: %s\n", message);
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    const double strike = 10, maturity = 0.25, tolerance = 1e-6;
    const double spot[N] = {8, 9, 10, 11, 12};
    const double variance[N] = {0.0625, 0.0625, 0.0625, 0.0625, 0.0625};
    /* The reference values in Fang and Oosterlee (2011), Table 4, which are good to about 5e-6. */
    const double published[N] = {2.000000, 1.107621, 0.520030, 0.213677, 0.082044};
    double price[N], estimate[N];
    hestondg_model *model;
    hestondg_contract *put;
    hestondg_settings *settings;

    /* rd, rf, kappa, theta, sigma, rho */
    require(hestondg_model_new(0.1, 0, 5, 0.16, 0.9, 0.1, &model));
    require(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, strike, maturity, &put));
    require(hestondg_settings_new(&settings));
    require(hestondg_settings_set_number(settings, "tolerance", tolerance));

    const clock_t start = clock();
    require(hestondg_price(model, put, settings, N, spot, variance, price, estimate));
    const double milliseconds = 1e3 * (double)(clock() - start) / CLOCKS_PER_SEC;

    int agrees = 1;
    printf("American puts of Clarke and Parrott: strike %g, maturity %g, v0 %g\n\n", strike, maturity, variance[0]);
    printf("spot     price  estimate  published\n");
    for (int i = 0; i < N; i++) {
        printf("%4g  %.6f   %.1e   %.6f\n", spot[i], price[i], estimate[i], published[i]);
        agrees &= fabs(price[i] - published[i]) <= tolerance * strike + 5e-6;
    }
    printf("\nhestondg %s took %.1f ms, at a tolerance of %g of the strike.\n", hestondg_version(), milliseconds,
           tolerance);

    hestondg_settings_free(settings);
    hestondg_contract_free(put);
    hestondg_model_free(model);
    return agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
