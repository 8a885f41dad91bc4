// The constants and the plain values that calls take and give.

#ifndef HESTONDG_TYPES_HPP
#define HESTONDG_TYPES_HPP

#include <hestondg.h>

#include <cstdint>

namespace hestondg {

enum class Payoff : int32_t {
    Call = HESTONDG_CALL,
    Put = HESTONDG_PUT,
    DigitalCall = HESTONDG_DIGITAL_CALL,
    DigitalPut = HESTONDG_DIGITAL_PUT,
    AssetCall = HESTONDG_ASSET_CALL,
    AssetPut = HESTONDG_ASSET_PUT
};

enum class Exercise : int32_t {
    European = HESTONDG_EUROPEAN,
    American = HESTONDG_AMERICAN,
    Bermudan = HESTONDG_BERMUDAN
};

enum class Quantity : int32_t {
    Price = HESTONDG_PRICE,
    Delta = HESTONDG_DELTA,
    Gamma = HESTONDG_GAMMA,
    Theta = HESTONDG_THETA,
    Vega = HESTONDG_VEGA,
    Vanna = HESTONDG_VANNA,
    Volga = HESTONDG_VOLGA,
    ByRd = HESTONDG_BY_RD,
    ByRf = HESTONDG_BY_RF,
    ByKappa = HESTONDG_BY_KAPPA,
    ByTheta = HESTONDG_BY_THETA,
    BySigma = HESTONDG_BY_SIGMA,
    ByRho = HESTONDG_BY_RHO,
    // For Risk::get alone.
    ByDividendCash = HESTONDG_BY_DIVIDEND_CASH,
    ByDividendProportional = HESTONDG_BY_DIVIDEND_PROPORTIONAL,
    ByLeverage = HESTONDG_BY_LEVERAGE,
    ByRdZeroRate = HESTONDG_BY_RD_ZERO_RATE,
    ByRfZeroRate = HESTONDG_BY_RF_ZERO_RATE
};

enum class Knock : int32_t { Out = HESTONDG_KNOCK_OUT, In = HESTONDG_KNOCK_IN };
enum class Cells : int32_t { Rectangles = HESTONDG_RECTANGLES, Triangles = HESTONDG_TRIANGLES };
enum class RateForm : int32_t { ZeroRates = HESTONDG_ZERO_RATES, DiscountFactors = HESTONDG_DISCOUNT_FACTORS };
enum class Parameter { Rd, Rf, Kappa, Theta, Sigma, Rho };

/// Today's spot and instantaneous variance (not volatility).
struct Point {
    Point(double spot_today, double variance_today) : spot(spot_today), variance(variance_today) {}
    double spot, variance;
};

/// A price and an estimate of its error, both in the contract's currency.
struct Quote {
    double price, error_estimate;
};

/// Any quantity and an estimate of its error, in the same units.
struct Estimate {
    double value, error_estimate;
};

/// Theta is per year. Vega, vanna and volga are derivatives in the variance.
struct Greeks {
    double delta, gamma, theta, vega, vanna, volga;
};

/// A part of a curve: `value` holds up to the time `until`.
struct Piece {
    double until, value;
};

/// At `time` the spot S falls to max(S (1 - proportional) - cash, 0).
struct Dividend {
    Dividend(double when, double amount, double share = 0) : time(when), cash(amount), proportional(share) {}
    double time, cash, proportional;
};

/// Exercise when lower <= spot <= upper. Both are 0 where no spot calls for it.
struct ExerciseRange {
    double lower, upper;
};

} // namespace hestondg

#endif
