// The prices of one contract, and Black's volatility.

#ifndef HESTONDG_PRICE_HPP
#define HESTONDG_PRICE_HPP

#include <hestondg.h>

#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "model.hpp"
#include "settings.hpp"

namespace hestondg {

/// Prices the contract at each point from one solve. Throws NotConverged if any price misses the tolerance.
inline std::vector<Quote> price(const Model &model, const Contract &contract, const std::vector<Point> &points,
                                const Settings &settings = Settings()) {
    const detail::Points at(points);
    detail::Quotes out(at.n);
    return out.checked(hestondg_price(model.handle(), contract.handle(), settings.handle(), at.n, at.spot.data(),
                                      at.variance.data(), out.price.data(), out.error_estimate.data()));
}

inline Quote price(const Model &model, const Contract &contract, Point point, const Settings &settings = Settings()) {
    return price(model, contract, std::vector<Point>(1, point), settings).front();
}

/// The price of what is left of the contract at each of `times`, with the spot and variance of its point, in that
/// time's money. Many times share each solve. Throws NotConverged if any price misses the tolerance.
inline std::vector<Quote> price_at(const Model &model, const Contract &contract, const std::vector<double> &times,
                                   const std::vector<Point> &points, const Settings &settings = Settings()) {
    detail::require_size("times", times.size(), "points", points.size());
    const detail::Points at(points);
    detail::Quotes out(at.n);
    return out.checked(hestondg_price_at(model.handle(), contract.handle(), settings.handle(), at.n, times.data(),
                                         at.spot.data(), at.variance.data(), out.price.data(),
                                         out.error_estimate.data()));
}

inline Quote price_at(const Model &model, const Contract &contract, double time, Point point,
                      const Settings &settings = Settings()) {
    return price_at(model, contract, std::vector<double>(1, time), std::vector<Point>(1, point), settings).front();
}

/// Prices the contract for each of `strikes`, which replace its own; from one solve where it scales with the strike.
inline std::vector<Quote> price_strikes(const Model &model, const Contract &contract, Point point,
                                        const std::vector<double> &strikes, const Settings &settings = Settings()) {
    detail::Quotes out(strikes.size());
    return out.checked(hestondg_price_strikes(model.handle(), contract.handle(), settings.handle(), point.spot,
                                              point.variance, strikes.size(), strikes.data(), out.price.data(),
                                              out.error_estimate.data()));
}

/// The semi-analytic price, for Europeans that have one.
inline double price_fourier(const Model &model, const Contract &contract, Point point) {
    double out;
    detail::check(hestondg_price_fourier(model.handle(), contract.handle(), 1, &point.spot, &point.variance, &out));
    return out;
}

/// The Black volatility at which a European call or put is worth `option_price`.
inline double implied_volatility(const Model &model, const Contract &contract, double spot, double option_price) {
    double out;
    detail::check(hestondg_implied_volatility(model.handle(), contract.handle(), 1, &spot, &option_price, &out));
    return out;
}

} // namespace hestondg

#endif
