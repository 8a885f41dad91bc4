/* Seeded markets against the Fourier price, which shares no kernel with the solver. It is for machines on which the
 * Rust tests are not run, such as an emulator. */

#include "check.h"

#include <stdint.h>

#define MARKETS 120
#define STRIKE 100.0
#define TOLERANCE 1e-5

static double draw(double low, double high) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * ldexp((double)(state >> 11), -53);
}

int main(void) {
    /* Without a yield, an American call is worth the European. */
    const int32_t payoffs[] = {HESTONDG_PUT, HESTONDG_CALL, HESTONDG_DIGITAL_PUT, HESTONDG_CALL};
    hestondg_settings *settings = new_settings(TOLERANCE);
    for (int i = 0; i < MARKETS; i++) {
        const int32_t payoff = payoffs[i % 4], exercise = i % 4 == 3 ? HESTONDG_AMERICAN : HESTONDG_EUROPEAN;
        const double rd = draw(0, 0.08), rf = exercise == HESTONDG_AMERICAN ? 0 : draw(0, 0.05);
        const double kappa = draw(0.5, 5), theta = draw(0.02, 0.2), sigma = draw(0.1, 1), rho = draw(-0.9, 0.5);
        const double maturity = draw(0.05, 3), spot = draw(75, 130), variance = draw(0.01, 0.25);
        hestondg_model *model;
        hestondg_contract *contract, *european;
        double price, exact;
        OK(hestondg_model_new(rd, rf, kappa, theta, sigma, rho, &model));
        OK(hestondg_contract_new(payoff, exercise, STRIKE, maturity, &contract));
        OK(hestondg_contract_new(payoff, HESTONDG_EUROPEAN, STRIKE, maturity, &european));
        OK(hestondg_price(model, contract, settings, 1, &spot, &variance, &price, NULL));
        OK(hestondg_price_fourier(model, european, 1, &spot, &variance, &exact));
        CHECK(fabs(price - exact) <= TOLERANCE * (payoff == HESTONDG_DIGITAL_PUT ? 1 : STRIKE));
        OK(hestondg_contract_free(european));
        OK(hestondg_contract_free(contract));
        OK(hestondg_model_free(model));
    }
    return 0;
}
