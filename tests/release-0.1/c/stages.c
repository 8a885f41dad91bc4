/* Runs the solver's stages one by one: build a mesh, assemble, step, query. There is no error control this way. */

#include <hestondg.h>

#include <stdio.h>
#include <stdlib.h>

static void require(hestondg_status status) {
    if (status != HESTONDG_OK) {
        char message[1024];
        hestondg_last_error(message, sizeof message);
        fprintf(stderr, "hestondg: %s\n", message);
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    const double maturity = 0.25, spot = 10, variance = 0.0625;
    hestondg_model *model;
    hestondg_contract *put;
    hestondg_settings *settings;
    hestondg_mesh *mesh;
    hestondg_solver *solver;

    require(hestondg_model_new(0.1, 0, 5, 0.16, 0.9, 0.1, &model));
    require(hestondg_contract_new(HESTONDG_PUT, HESTONDG_AMERICAN, 10, maturity, &put));
    require(hestondg_settings_new(&settings));
    require(hestondg_settings_set_number(settings, "time_steps", 20));
    require(hestondg_mesh_new(model, put, settings, 1, &spot, &variance, &mesh));
    require(hestondg_solver_new(model, put, mesh, settings, &solver));

    /* The solver has its own copy of all of these. */
    hestondg_mesh_free(mesh);
    hestondg_settings_free(settings);
    hestondg_contract_free(put);
    hestondg_model_free(model);

    require(hestondg_solver_assemble(solver));
    printf("time to maturity     price\n");
    for (double tau = 0; tau < maturity;) {
        double price;
        require(hestondg_solver_step(solver, &tau));
        require(hestondg_solver_query(solver, HESTONDG_PRICE, 1, &spot, &variance, &price));
        printf("%16.4f  %.6f\n", tau, price);
    }

    double delta, unknowns;
    require(hestondg_solver_query(solver, HESTONDG_DELTA, 1, &spot, &variance, &delta));
    require(hestondg_solver_stat(solver, "unknowns", &unknowns));
    printf("\ndelta %.4f, from %.0f unknowns\n", delta, unknowns);

    hestondg_solver_free(solver);
    return EXIT_SUCCESS;
}
