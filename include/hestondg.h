/*
 * hestondg: option prices under Heston's model, to a tolerance and with an error estimate.
 *
 * Times are years from today, rates are continuously compounded, a variance is not a volatility, and
 * x = log(spot / strike). A digital pays 1.
 *
 * A function that fails returns a status other than HESTONDG_OK, leaves a message for hestondg_last_error and
 * writes no output, unless it says otherwise. Objects copy what they are given, so handles may be freed in any
 * order. A const settings handle may be NULL, for the defaults. An array of 0 entries is never touched.
 *
 * Generated from src/ffi by `make header`. Do not edit.
 */

#ifndef HESTONDG_H
#define HESTONDG_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Payoff: max(spot - strike, 0).
 */
#define HESTONDG_CALL 101

/**
 * Payoff: max(strike - spot, 0).
 */
#define HESTONDG_PUT 102

/**
 * Payoff: 1 if the spot is above the strike.
 */
#define HESTONDG_DIGITAL_CALL 103

/**
 * Payoff: 1 if the spot is below the strike.
 */
#define HESTONDG_DIGITAL_PUT 104

/**
 * Payoff: the spot, if it is above the strike. The tolerance is a share of the strike.
 */
#define HESTONDG_ASSET_CALL 105

/**
 * Payoff: the spot, if it is below the strike. The tolerance is a share of the strike.
 */
#define HESTONDG_ASSET_PUT 106

/**
 * Exercise: at maturity.
 */
#define HESTONDG_EUROPEAN 201

/**
 * Exercise: at any time. An American digital or asset-or-nothing is a one-touch that pays at the hit.
 */
#define HESTONDG_AMERICAN 202

/**
 * Exercise: at the times given to `hestondg_contract_set_exercise_times`, and at maturity.
 */
#define HESTONDG_BERMUDAN 203

/**
 * Quantity: the price.
 */
#define HESTONDG_PRICE 301

/**
 * Quantity: the price's derivative in the spot.
 */
#define HESTONDG_DELTA 302

/**
 * Quantity: the price's second derivative in the spot.
 */
#define HESTONDG_GAMMA 303

/**
 * Quantity: the price's change per year of calendar time.
 */
#define HESTONDG_THETA 304

/**
 * Quantity: the price's derivative in the variance (not in the volatility).
 */
#define HESTONDG_VEGA 305

/**
 * Quantity: the price's mixed derivative in the spot and the variance.
 */
#define HESTONDG_VANNA 306

/**
 * Quantity: the price's second derivative in the variance.
 */
#define HESTONDG_VOLGA 307

/**
 * Quantity: the price's derivative in rd, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_RD 308

/**
 * Quantity: the price's derivative in rf, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_RF 309

/**
 * Quantity: the price's derivative in kappa, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_KAPPA 310

/**
 * Quantity: the price's derivative in theta, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_THETA 311

/**
 * Quantity: the price's derivative in sigma, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_SIGMA 312

/**
 * Quantity: the price's derivative in rho, as `hestondg_solver_sensitivity` gives it.
 */
#define HESTONDG_BY_RHO 313

/**
 * Quantity, for `hestondg_risk_get` alone: the derivative in each dividend's cash.
 */
#define HESTONDG_BY_DIVIDEND_CASH 314

/**
 * Quantity, for `hestondg_risk_get` alone: the derivative in each dividend's proportional part.
 */
#define HESTONDG_BY_DIVIDEND_PROPORTIONAL 315

/**
 * Quantity, for `hestondg_risk_get` alone: the derivative in each entry of the leverage, row by row.
 */
#define HESTONDG_BY_LEVERAGE 316

/**
 * Quantity, for `hestondg_risk_get` alone: the derivative in the zero rate to the end of each piece of rd, while the
 * other zero rates stay.
 */
#define HESTONDG_BY_RD_ZERO_RATE 318

/**
 * Quantity, for `hestondg_risk_get` alone: the same for rf.
 */
#define HESTONDG_BY_RF_ZERO_RATE 319

/**
 * Cells: rectangles.
 */
#define HESTONDG_RECTANGLES 401

/**
 * Cells: triangles, two to a rectangle.
 */
#define HESTONDG_TRIANGLES 402

/**
 * Knock: the option dies at a barrier, and its rebate is paid at the hit.
 */
#define HESTONDG_KNOCK_OUT 501

/**
 * Knock: the option comes alive at a barrier. If it never does, its rebate is paid at maturity.
 */
#define HESTONDG_KNOCK_IN 502

/**
 * Rates: continuously compounded, from today to each time.
 */
#define HESTONDG_ZERO_RATES 801

/**
 * Rates: what 1 at each time is worth today.
 */
#define HESTONDG_DISCOUNT_FACTORS 802

/**
 * Side: the mesh's lowest variance.
 */
#define HESTONDG_LOW_VARIANCE 601

/**
 * Side: the mesh's highest variance.
 */
#define HESTONDG_HIGH_VARIANCE 602

/**
 * Side: the mesh's lowest spot.
 */
#define HESTONDG_LOW_SPOT 603

/**
 * Side: the mesh's highest spot.
 */
#define HESTONDG_HIGH_SPOT 604

/**
 * Condition: the price is given.
 */
#define HESTONDG_DIRICHLET 701

/**
 * Condition: the outward diffusive flux A grad u . n is given.
 */
#define HESTONDG_NEUMANN 702

/**
 * Condition: nothing is imposed, which suits a side through which the solution only flows out.
 */
#define HESTONDG_OUTFLOW 703

/**
 * An option: what it pays, and when.
 */
typedef struct hestondg_contract hestondg_contract;

/**
 * A mesh of a rectangle in the variance and x = log(spot / strike).
 */
typedef struct hestondg_mesh hestondg_mesh;

/**
 * A market: rates, Heston's parameters, dividends, and perhaps leverage and a quanto adjustment.
 */
typedef struct hestondg_model hestondg_model;

/**
 * A book's price, its Greeks, and its derivative in every number of its model.
 */
typedef struct hestondg_risk hestondg_risk;

/**
 * How to price: the tolerance, limits, and any choices of method.
 */
typedef struct hestondg_settings hestondg_settings;

/**
 * A contract's price over a mesh. Many threads may query one solver at once, but only one may advance it.
 */
typedef struct hestondg_solver hestondg_solver;

/**
 * What a call came to: `HESTONDG_OK`, or one of the failures below it.
 */
typedef int32_t hestondg_status;

/**
 * Told the share of the work `done`, from 0 to 1. Returns 0 to go on, and anything else to cancel.
 *
 * It runs on the thread that made the call, and may itself call the library. It must not throw or `longjmp`.
 */
typedef int32_t (*hestondg_progress)(double done, void *user_data);

/**
 * Writes to `out[i]` a function's value, in price units, at the time to maturity `tau`, at `variance[i]` and at
 * `x[i]` = log(spot / strike), for each `i` below `n`. Returns 0 to go on, and anything else to cancel.
 *
 * It runs on the thread that called the library, and must not throw or `longjmp`. Its `user_data` must stay valid
 * while the solver, or one repriced from it, is used.
 */
typedef int32_t (*hestondg_function)(double tau,
                                     size_t n,
                                     const double *variance,
                                     const double *x,
                                     double *out,
                                     void *user_data);

/**
 * Success.
 */
#define HESTONDG_OK 0

/**
 * An argument is outside its range.
 */
#define HESTONDG_INVALID_ARGUMENT 1

/**
 * A handle is NULL, freed, of another kind or not from this library.
 */
#define HESTONDG_INVALID_HANDLE 2

/**
 * A solver's stages were called out of order, or another call is using the solver.
 */
#define HESTONDG_WRONG_STATE 3

/**
 * The tolerance was not met. The best answer and its error estimate are written all the same.
 */
#define HESTONDG_NOT_CONVERGED 4

/**
 * A limit on size, memory or time was reached before there was an answer.
 */
#define HESTONDG_LIMIT_EXCEEDED 5

/**
 * The progress callback asked to stop.
 */
#define HESTONDG_CANCELLED 6

/**
 * The library cannot price this combination rightly, or its method broke down before there was an answer.
 */
#define HESTONDG_UNSUPPORTED 7

/**
 * A fault in the library. An object that the call was changing can now only be freed.
 */
#define HESTONDG_INTERNAL_ERROR 8

/**
 * The library's version, as "major.minor.patch". The text is static: do not free it.
 */
const char *hestondg_version(void);

/**
 * Copies the message of this thread's last failed call into `buffer`, and returns its full length in bytes.
 *
 * The copy is UTF-8, NUL-terminated and cut to fit `capacity`; 1024 bytes always suffice. `buffer` may be NULL.
 * A call that succeeds leaves the message as it was.
 */
size_t hestondg_last_error(char *buffer, size_t capacity);

/**
 * Makes a model with constant parameters and no dividends.
 *
 * `rd` is the domestic rate and `rf` the foreign rate or dividend yield: any finite values. `kappa` (mean reversion),
 * `theta` (long-run variance) and `sigma` (volatility of variance) are from 0 up, and `rho` from -1 to 1.
 * Feller's condition need not hold.
 */
hestondg_status hestondg_model_new(double rd,
                                   double rf,
                                   double kappa,
                                   double theta,
                                   double sigma,
                                   double rho,
                                   hestondg_model **out);

/**
 * Makes the parameter `name` ("rd", "rf", "kappa", "theta", "sigma" or "rho") piecewise constant.
 *
 * `value[i]` holds up to `until[i]`, and the last value beyond. `until` ascends from above 0, and `n` is at least 1.
 */
hestondg_status hestondg_model_set_curve(hestondg_model *model,
                                         const char *name,
                                         size_t n,
                                         const double *until,
                                         const double *value);

/**
 * Sets the curve `name` ("rd" or "rf") from its values at `n` ascending times, of which the first may be 0.
 *
 * `form` is `HESTONDG_ZERO_RATES` or `HESTONDG_DISCOUNT_FACTORS`. The forward rate is constant between the times, and
 * beyond the last.
 */
hestondg_status hestondg_model_set_rates(hestondg_model *model,
                                         const char *name,
                                         int32_t form,
                                         size_t n,
                                         const double *time,
                                         const double *value);

/**
 * Replaces the dividends. At `time[i]` the spot S falls to `max(S (1 - proportional[i]) - cash[i], 0)`.
 *
 * Times may come in any order. `cash` or `proportional` may be NULL, for zeros.
 */
hestondg_status hestondg_model_set_dividends(hestondg_model *model,
                                             size_t n,
                                             const double *time,
                                             const double *cash,
                                             const double *proportional);

/**
 * Multiplies the spot's volatility by L(t, S), which makes the model one of local-stochastic volatility.
 *
 * `leverage` is `n_until` rows of `n_spot` values, each finite and above 0. Row i holds up to `until[i]`, and the last
 * row beyond. L is linear in the spot between the spots given, and flat outside them. `until` ascends from above 0 and
 * `spot` from 0 up, and each has at least one entry. This replaces an earlier table.
 */
hestondg_status hestondg_model_set_leverage(hestondg_model *model,
                                            size_t n_until,
                                            const double *until,
                                            size_t n_spot,
                                            const double *spot,
                                            const double *leverage);

/**
 * Makes the payment one in another currency, at a fixed rate of exchange.
 *
 * `fx_volatility`, from 0 up, is that of the exchange rate, as units of the paying currency for one of the spot's.
 * `correlation`, from -1 to 1, is that rate's with the spot. Their product times the spot's volatility is taken off
 * the drift. `rd` still discounts, and `rd - rf` is still the carry. A volatility of 0 removes the adjustment.
 */
hestondg_status hestondg_model_set_quanto(hestondg_model *model, double fx_volatility, double correlation);

/**
 * The value of the parameter `name` at `time`. At the end of a piece of its curve, that is still the piece's.
 */
hestondg_status hestondg_model_get(const hestondg_model *model, const char *name, double time, double *out);

/**
 * Copies out the array `name` as it was given, so that the setters make the same model again, and writes its length.
 *
 * With a `capacity` of 0 it writes only the length. Any other that is too small is refused, and the length is still
 * written. The names are "rd" and "rd_until", and likewise for each parameter; "dividend_time", "dividend_cash" and
 * "dividend_proportional"; "leverage", "leverage_until" and "leverage_spot"; and "quanto", which is the volatility
 * and the correlation. A constant is a curve of one piece, until 1. What is absent has length 0.
 */
hestondg_status hestondg_model_export(const hestondg_model *model,
                                      const char *name,
                                      size_t capacity,
                                      double *out,
                                      size_t *length);

/**
 * Frees a model. NULL is accepted.
 */
hestondg_status hestondg_model_free(hestondg_model *model);

/**
 * Makes an option without barriers, from a payoff constant and an exercise constant.
 *
 * `strike` is above 0. `maturity` is from 0 up; at 0 the price is the payoff.
 */
hestondg_status hestondg_contract_new(int32_t payoff,
                                      int32_t exercise,
                                      double strike,
                                      double maturity,
                                      hestondg_contract **out);

/**
 * Replaces a Bermudan's exercise times, which lie from 0 to the maturity and may be unsorted or repeated.
 *
 * Exercise at maturity is always allowed.
 */
hestondg_status hestondg_contract_set_exercise_times(hestondg_contract *contract, size_t n, const double *time);

/**
 * Forbids an American's exercise before `time`, which lies from 0 to the maturity.
 */
hestondg_status hestondg_contract_set_first_exercise(hestondg_contract *contract, double time);

/**
 * Replaces the barriers. `lower` = 0 and `upper` = INFINITY mean none.
 *
 * `knock` is `HESTONDG_KNOCK_OUT`, whose rebate is paid at the hit, or `HESTONDG_KNOCK_IN`, whose rebate is paid at
 * maturity if there was no hit. The barriers are watched continuously, unless the contract is given barrier times or a
 * window, before or after this call.
 */
hestondg_status hestondg_contract_set_barriers(hestondg_contract *contract,
                                               int32_t knock,
                                               double lower,
                                               double upper,
                                               double rebate);

/**
 * Watches the barriers only at these times, which lie from 0 to the maturity and may be unsorted or repeated.
 *
 * This replaces earlier times or a window. The maturity counts only if it is listed, and with `n` = 0 the barriers are
 * never watched. A check precedes that date's exercise, and sees the spot both before and after its dividend.
 */
hestondg_status hestondg_contract_set_barrier_times(hestondg_contract *contract, size_t n, const double *time);

/**
 * Watches the barriers only from `start` to `end`, both included. This replaces an earlier window or times.
 *
 * `start` lies from 0 to the maturity. `end` is from `start` up, and may be beyond the maturity or INFINITY.
 */
hestondg_status hestondg_contract_set_barrier_window(hestondg_contract *contract, double start, double end);

/**
 * Frees a contract. NULL is accepted.
 */
hestondg_status hestondg_contract_free(hestondg_contract *contract);

/**
 * Makes settings with every default: a tolerance of 1e-5, one thread, 1 GiB of memory and no time limit.
 */
hestondg_status hestondg_settings_new(hestondg_settings **out);

/**
 * Sets a numeric setting. Names ignore letter case, and an unknown one is refused with a list of the known ones.
 *
 * "tolerance" is the absolute price error as a share of the strike (of the payment, for a digital), from 1e-10 to
 * 1e-2. "absolute_tolerance" is the error in price units; if both are set, the looser holds. "threads" is for batches,
 * where 0 means all cores. "memory_limit" is in bytes and "time_limit" in seconds.
 * "degree", "time_steps", "lcp_tolerance", "lcp_max_iterations", "omega" and "penalty" are chosen unless set.
 * For `hestondg_calibrate`, "v0_fixed" (0 or 1), "v0_min" and "v0_max" hold or bound v0, and likewise for "kappa",
 * "theta", "sigma" and "rho".
 */
hestondg_status hestondg_settings_set_number(hestondg_settings *settings, const char *name, double value);

/**
 * Sets a text setting: "cells", "form", "time_scheme" or "lcp". Names and values ignore letter case.
 *
 * An unknown name or value is refused with a list of the known ones.
 */
hestondg_status hestondg_settings_set_text(hestondg_settings *settings, const char *name, const char *value);

/**
 * Sets the callback that long work calls every few milliseconds, or removes it if `callback` is NULL.
 *
 * A solver keeps the callback of the settings that made it, so `user_data` must stay valid while that solver is used.
 */
hestondg_status hestondg_settings_set_progress(hestondg_settings *settings,
                                               hestondg_progress callback,
                                               void *user_data);

/**
 * Frees settings. NULL is accepted.
 */
hestondg_status hestondg_settings_free(hestondg_settings *settings);

/**
 * Prices the contract at `n` points (`spot[i]`, `variance[i]`) to the tolerance. They share every solve of the PDE.
 *
 * `error_estimate` is in price units, and may be NULL. On `HESTONDG_NOT_CONVERGED` the best prices and their
 * estimates are written.
 */
hestondg_status hestondg_price(const hestondg_model *model,
                               const hestondg_contract *contract,
                               const hestondg_settings *settings,
                               size_t n,
                               const double *spot,
                               const double *variance,
                               double *price,
                               double *error_estimate);

/**
 * The value at `n` states of the future, each a `time[i]` from 0 to the maturity with its spot and variance.
 *
 * It is the price, in that time's money, of what is then left of the contract, if nothing has ended or changed it
 * before. That time counts as today does in `hestondg_price`: its dividend, its exercise and its barriers are still
 * to come. Many times share each solve. The outputs are as for `hestondg_price`.
 */
hestondg_status hestondg_price_at(const hestondg_model *model,
                                  const hestondg_contract *contract,
                                  const hestondg_settings *settings,
                                  size_t n,
                                  const double *time,
                                  const double *spot,
                                  const double *variance,
                                  double *price,
                                  double *error_estimate);

/**
 * Prices the contract at one point for each of `n` strikes, which replace its own.
 *
 * One solve serves them all where the contract scales with its strike. The outputs are as for `hestondg_price`.
 */
hestondg_status hestondg_price_strikes(const hestondg_model *model,
                                       const hestondg_contract *contract,
                                       const hestondg_settings *settings,
                                       double spot,
                                       double variance,
                                       size_t n,
                                       const double *strike,
                                       double *price,
                                       double *error_estimate);

/**
 * The semi-analytic price at `n` points, for Europeans that have one. Others give `HESTONDG_UNSUPPORTED`.
 */
hestondg_status hestondg_price_fourier(const hestondg_model *model,
                                       const hestondg_contract *contract,
                                       size_t n,
                                       const double *spot,
                                       const double *variance,
                                       double *price);

/**
 * The Black volatility at which a European call or put is worth `price[i]` at `spot[i]`, under the model's rates.
 */
hestondg_status hestondg_implied_volatility(const hestondg_model *model,
                                            const hestondg_contract *contract,
                                            size_t n,
                                            const double *spot,
                                            const double *price,
                                            double *volatility);

/**
 * Prices `n` trades, each with its own model, contract and point, on the number of threads in the setting "threads".
 *
 * Each trade gets the status and the bits that `hestondg_price` would give it, so a bad trade spoils only itself:
 * its price and estimate stay untouched. Returns `HESTONDG_OK`, or the status and message of the first trade that was
 * not OK. `error_estimate` and `statuses` may be NULL.
 *
 * "memory_limit" applies to each trade, and "time_limit" to the whole call. After a cancel or the time limit,
 * finished trades keep their prices and the rest get the status that says why. The arrays and handles are read as the
 * batch goes along, so leave them unchanged until it returns.
 */
hestondg_status hestondg_price_batch(size_t n,
                                     const hestondg_model *const *models,
                                     const hestondg_contract *const *contracts,
                                     const hestondg_settings *settings,
                                     const double *spot,
                                     const double *variance,
                                     double *price,
                                     double *error_estimate,
                                     hestondg_status *statuses);

/**
 * Prices `n` contracts on one underlying, sharing what work it can, and gives each the `quantities` asked for.
 *
 * `value` and `error_estimate` are `n` rows of `n_quantities`. `error_estimate` and `statuses` may be NULL. Each price
 * meets the tolerance by whichever method is cheapest, so it can differ within that from `hestondg_price`, and with
 * the other contracts. Failures, progress, threads and limits are as in `hestondg_price_batch`.
 */
hestondg_status hestondg_price_chain(const hestondg_model *model,
                                     size_t n,
                                     const hestondg_contract *const *contracts,
                                     const hestondg_settings *settings,
                                     double spot,
                                     double variance,
                                     size_t n_quantities,
                                     const int32_t *quantities,
                                     double *value,
                                     double *error_estimate,
                                     hestondg_status *statuses);

/**
 * Works out all the risk of a book on one underlying: `amount[i]` of each of `n` contracts.
 *
 * `amount` may be NULL, for one of each. Each price meets the tolerance, as in `hestondg_price_chain`. The risk is
 * delivered on `HESTONDG_NOT_CONVERGED` too. If one contract fails so does the call, and the message names it.
 * Progress, threads and limits are as in `hestondg_price_batch`.
 */
hestondg_status hestondg_risk_new(const hestondg_model *model,
                                  size_t n,
                                  const hestondg_contract *const *contracts,
                                  const double *amount,
                                  const hestondg_settings *settings,
                                  double spot,
                                  double variance,
                                  hestondg_risk **out);

/**
 * Reads the book's price or a Greek, with `n` = 1, or its derivatives by bucket. `error_estimate` may be NULL.
 *
 * For a `HESTONDG_BY_` quantity there is a derivative in each number of that kind that the model was given, in the
 * order given: each piece of a curve, each dividend, or each entry of the leverage, row by row. `n` is their count,
 * which `hestondg_model_export` tells. `hestondg_model_set_rates` gives one piece for each time above 0.
 */
hestondg_status hestondg_risk_get(const hestondg_risk *risk,
                                  int32_t quantity,
                                  size_t n,
                                  double *value,
                                  double *error_estimate);

/**
 * Frees a risk. NULL is accepted.
 */
hestondg_status hestondg_risk_free(hestondg_risk *risk);

/**
 * The constant Black-Scholes volatility at which each of `n` calls and puts, with its own exercise and the model's
 * rates and dividends, is worth `price[i]` to within the tolerance.
 *
 * A price that no volatility gives, or that a whole range of them gives as at an American's payoff, gets
 * `HESTONDG_INVALID_ARGUMENT`, and its volatility stays untouched. Failures, progress, threads and limits are as in
 * `hestondg_price_batch`. `statuses` may be NULL.
 */
hestondg_status hestondg_chain_implied_volatility(const hestondg_model *model,
                                                  size_t n,
                                                  const hestondg_contract *const *contracts,
                                                  const hestondg_settings *settings,
                                                  double spot,
                                                  const double *price,
                                                  double *volatility,
                                                  hestondg_status *statuses);

/**
 * Minimises the sum of (`weight[i]` (model price - `price[i]`))^2 over v0, kappa, theta, sigma and rho.
 *
 * The search starts from `start` and `*variance`, which need not be good. Rates and dividends are `start`'s. `weight`
 * may be NULL, for one over each quote's Black-Scholes vega. Here "tolerance" defaults to 1e-4. Settings such as
 * "kappa_fixed", "kappa_min" and "kappa_max" hold or bound a parameter.
 *
 * It writes `*variance`, a new model, and `fitted_price` unless that is NULL. So does `HESTONDG_NOT_CONVERGED`, with
 * the best fit found. A quote with no implied volatility or no vega is left out, and its `fitted_price` is NaN.
 */
hestondg_status hestondg_calibrate(const hestondg_model *start,
                                   size_t n,
                                   const hestondg_contract *const *contracts,
                                   const hestondg_settings *settings,
                                   double spot,
                                   const double *price,
                                   const double *weight,
                                   double *variance,
                                   hestondg_model **out,
                                   double *fitted_price);

/**
 * Makes the library's choice of mesh for these `n` points.
 */
hestondg_status hestondg_mesh_new(const hestondg_model *model,
                                  const hestondg_contract *contract,
                                  const hestondg_settings *settings,
                                  size_t n,
                                  const double *spot,
                                  const double *variance,
                                  hestondg_mesh **out);

/**
 * Makes a mesh from ascending edges in the variance and in x = log(spot / strike), at least two of each.
 *
 * `cells` is `HESTONDG_RECTANGLES`, or `HESTONDG_TRIANGLES` to halve each rectangle.
 */
hestondg_status hestondg_mesh_from_edges(int32_t cells,
                                         size_t n_variance,
                                         const double *variance,
                                         size_t n_x,
                                         const double *x,
                                         hestondg_mesh **out);

/**
 * Frees a mesh. NULL is accepted.
 */
hestondg_status hestondg_mesh_free(hestondg_mesh *mesh);

/**
 * Does the work of `hestondg_price`, and keeps the finished solver for Greeks and other queries.
 *
 * The solver is also delivered, and must be freed, on `HESTONDG_NOT_CONVERGED`.
 */
hestondg_status hestondg_solve(const hestondg_model *model,
                               const hestondg_contract *contract,
                               const hestondg_settings *settings,
                               size_t n,
                               const double *spot,
                               const double *variance,
                               hestondg_solver **out);

/**
 * Makes a solver on one mesh, with no error control. Assemble and step it, or run it.
 */
hestondg_status hestondg_solver_new(const hestondg_model *model,
                                    const hestondg_contract *contract,
                                    const hestondg_mesh *mesh,
                                    const hestondg_settings *settings,
                                    hestondg_solver **out);

/**
 * Builds the operators and the values at maturity. A second call gives `HESTONDG_WRONG_STATE`.
 */
hestondg_status hestondg_solver_assemble(hestondg_solver *solver);

/**
 * Takes one time step of an assembled solver, early exercise included.
 *
 * `tau`, which may be NULL, receives the time to maturity reached. It equals the maturity after the last step, and
 * a further call gives `HESTONDG_WRONG_STATE`. `HESTONDG_NOT_CONVERGED` means that the step failed, and was not taken.
 */
hestondg_status hestondg_solver_step(hestondg_solver *solver, double *tau);

/**
 * Assembles if need be, then takes the remaining steps. It stops at a step that fails, and keeps those before.
 */
hestondg_status hestondg_solver_run(hestondg_solver *solver);

/**
 * The price or a Greek, named by a quantity constant, at `n` points and at the time that the solver has reached.
 *
 * A point outside the solver's mesh is refused, never extrapolated.
 */
hestondg_status hestondg_solver_query(const hestondg_solver *solver,
                                      int32_t quantity,
                                      size_t n,
                                      const double *spot,
                                      const double *variance,
                                      double *out);

/**
 * What `hestondg_solver_query` gives, with an estimate of each error in the same units.
 *
 * The solver must come from `hestondg_solve`, or from repricing one that did.
 */
hestondg_status hestondg_solver_estimate(const hestondg_solver *solver,
                                         int32_t quantity,
                                         size_t n,
                                         const double *spot,
                                         const double *variance,
                                         double *value,
                                         double *error_estimate);

/**
 * The error estimates of the prices at the `n` points that were given to `hestondg_solve`, in price units.
 */
hestondg_status hestondg_solver_error_estimate(const hestondg_solver *solver, size_t n, double *out);

/**
 * Reads a counter, such as "unknowns", "cells", "time_steps" or "lcp_iterations" (both in total so far).
 *
 * An unknown name is refused with a list of the known ones.
 */
hestondg_status hestondg_solver_stat(const hestondg_solver *solver, const char *name, double *out);

/**
 * A finished solver's derivative of the price in "rd", "rf", "kappa", "theta", "sigma" or "rho", at `n` points.
 *
 * A curve moves in parallel.
 */
hestondg_status hestondg_solver_sensitivity(const hestondg_solver *solver,
                                            const char *parameter,
                                            size_t n,
                                            const double *spot,
                                            const double *variance,
                                            double *out);

/**
 * Solves another model on a finished solver's own mesh and steps, and delivers a new finished solver.
 *
 * Differences between the two then hold no mesh noise, which suits bumps and scenarios.
 */
hestondg_status hestondg_solver_reprice(const hestondg_solver *solver,
                                        const hestondg_model *model,
                                        hestondg_solver **out);

/**
 * The spots at which to exercise early, at each of `n` pairs (`time[i]`, `variance[i]`), from a finished solver.
 *
 * Exercise when `lower[i] <= spot <= upper[i]`. An unbounded side is 0 or INFINITY. Both are 0 where no spot calls
 * for exercise.
 */
hestondg_status hestondg_solver_exercise_boundary(const hestondg_solver *solver,
                                                  size_t n,
                                                  const double *time,
                                                  const double *variance,
                                                  double *lower,
                                                  double *upper);

/**
 * Frees a solver. NULL is accepted.
 */
hestondg_status hestondg_solver_free(hestondg_solver *solver);

/**
 * Replaces the contract's payoff by `function`, which is called with `tau` = 0. NULL restores it.
 *
 * An American may then be exercised for this payoff. Both spot sides need `hestondg_solver_set_boundary` too.
 * Like the other `hestondg_solver_set_` functions, this comes before assembly, and needs a solver on triangles or
 * with a "time_scheme" other than "adi".
 */
hestondg_status hestondg_solver_set_payoff(hestondg_solver *solver, hestondg_function function, void *user_data);

/**
 * Adds a source term to the equation: a payment per year to the holder. NULL removes it.
 */
hestondg_status hestondg_solver_set_source(hestondg_solver *solver, hestondg_function function, void *user_data);

/**
 * Imposes a condition, weakly, on one side of the mesh.
 *
 * `function` gives the price or the flux, and NULL stands for zero. `HESTONDG_OUTFLOW` takes NULL.
 */
hestondg_status hestondg_solver_set_boundary(hestondg_solver *solver,
                                             int32_t side,
                                             int32_t condition,
                                             hestondg_function function,
                                             void *user_data);

/**
 * Refines the triangles of a solver that is not assembled yet, where the residual error indicator is largest.
 *
 * Each round solves the first `steps` time steps, or all of them if `steps` is 0. Rounds end when the indicator is
 * within `tolerance`, or when the mesh would pass `max_unknowns`. The latter gives `HESTONDG_NOT_CONVERGED`, unless
 * `tolerance` is 0; either way the solver keeps the refined mesh, and `indicator`, which may be NULL, receives its
 * indicator. That measures the error in an energy norm over the whole mesh, and is no bound on a price's error.
 */
hestondg_status hestondg_solver_adapt(hestondg_solver *solver,
                                      double tolerance,
                                      size_t max_unknowns,
                                      size_t steps,
                                      double *indicator);

/**
 * Copies out an array of an assembled solver on triangles, or with a "time_scheme" other than "adi".
 *
 * `n` must be the array's length, which is one of the counters of `hestondg_solver_stat`:
 * "corners" for "corner_variance" and "corner_x", which go anticlockwise round one cell after another;
 * "unknowns" for "node_variance", "node_x" and "solution", the price at each node, also cell after cell;
 * "cells" for "indicator", the residual error indicator of the last step taken.
 */
hestondg_status hestondg_solver_export(const hestondg_solver *solver, const char *name, size_t n, double *out);

/**
 * Copies out the "mass" or "stiffness" matrix of such a solver, in compressed sparse rows from zero.
 *
 * `n` must be the counter "unknowns", and `entries` the counter "mass_entries" or "stiffness_entries".
 * `row_start` takes `n + 1` offsets, and `column` and `value` take `entries` each.
 */
hestondg_status hestondg_solver_export_matrix(const hestondg_solver *solver,
                                              const char *name,
                                              size_t n,
                                              size_t entries,
                                              size_t *row_start,
                                              size_t *column,
                                              double *value);

/**
 * Solves B u >= `rhs` and u >= `obstacle`, with equality in one of the two in each of the `n` rows.
 *
 * B is in compressed sparse rows, from zero: `row_start` has `n + 1` entries, and `column` and `value` have
 * `row_start[n]`. A row may list its columns in any order, each once. Its diagonal entry must be positive.
 * `u` holds the first guess on entry. `iterations` may be NULL.
 *
 * The setting "lcp" picks the method: "active_set" by default, or "psor". "psor_left", "psor_right" and
 * "psor_two_sided" take at most 10,000 rows and solve a nearby problem, not this one.
 * On `HESTONDG_NOT_CONVERGED`, `u` receives the last iterate, or keeps the guess if the iteration diverged.
 */
hestondg_status hestondg_lcp_solve(size_t n,
                                   const size_t *row_start,
                                   const size_t *column,
                                   const double *value,
                                   const double *rhs,
                                   const double *obstacle,
                                   const hestondg_settings *settings,
                                   double *u,
                                   size_t *iterations);

#ifdef __cplusplus
}
#endif

#endif
