/* A chain's rows and statuses, and a solver's estimates. */

#include "check.h"

#include <math.h>

int main(void) {
    hestondg_model *model;
    hestondg_contract *put, *call;
    OK(hestondg_model_new(0.1, 0, 5, 0.16, 0.9, 0.1, &model));
    OK(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 10, 0.25, &put));
    OK(hestondg_contract_new(HESTONDG_CALL, HESTONDG_EUROPEAN, 11, 0.25, &call));
    const hestondg_contract *contracts[] = {put, NULL, call};
    const int32_t quantities[] = {HESTONDG_PRICE, HESTONDG_BY_SIGMA}, unknown = HESTONDG_PUT;
    const double spot = 10, variance = 0.0625;
    double value[6] = {0, 0, -1, -1}, estimate[6], fourier, slope, error;
    hestondg_status statuses[3];

    const hestondg_status status =
        hestondg_price_chain(model, 3, contracts, NULL, spot, variance, 2, quantities, value, estimate, statuses);
    CHECK(status != HESTONDG_OK && message_has("contract 1"));
    CHECK(statuses[0] == HESTONDG_OK && statuses[1] == status && statuses[2] == HESTONDG_OK);
    CHECK(value[2] == -1 && value[3] == -1);
    /* Clarke and Parrott's put. */
    CHECK(fabs(value[0] - 0.520030) <= 1e-4 && estimate[0] > 0 && estimate[0] <= 1e-4);
    OK(hestondg_price_fourier(model, call, 1, &spot, &variance, &fourier));
    CHECK(fabs(value[4] - fourier) <= 1e-5);

    hestondg_solver *solver;
    OK(hestondg_solve(model, call, NULL, 1, &spot, &variance, &solver));
    OK(hestondg_solver_estimate(solver, HESTONDG_BY_SIGMA, 1, &spot, &variance, &slope, &error));
    CHECK(fabs(slope - value[5]) <= 1e-4 && error > 0 && error < 1e-3);

    OK(hestondg_price_chain(model, 0, NULL, NULL, spot, variance, 1, quantities, NULL, NULL, NULL));
    CHECK(hestondg_price_chain(model, 1, contracts, NULL, spot, variance, 1, &unknown, value, NULL, NULL) ==
              HESTONDG_INVALID_ARGUMENT &&
          message_has("quantities[0]"));
    CHECK(hestondg_price_chain(model, 1, contracts, NULL, -1, variance, 1, quantities, value, NULL, NULL) ==
              HESTONDG_INVALID_ARGUMENT &&
          message_has("spot"));

    hestondg_solver_free(solver);
    hestondg_contract_free(call);
    hestondg_contract_free(put);
    hestondg_model_free(model);
    return 0;
}
