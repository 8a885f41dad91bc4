// Fitting a model to quotes.

#ifndef HESTONDG_CALIBRATION_HPP
#define HESTONDG_CALIBRATION_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "model.hpp"
#include "outcome.hpp"
#include "settings.hpp"

namespace hestondg {

namespace detail {

/// By its bits, because std::isnan is always false in a host that is compiled with -ffast-math.
inline bool is_nan(double value) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits << 1 > std::uint64_t(0x7FF) << 53;
}

} // namespace detail

/// A fitted model.
struct Calibration {
    /// The start's rates and dividends, with the fitted kappa, theta, sigma and rho.
    Model model;
    /// The fitted v0.
    double variance;
    /// Each quote's price under the fit, or why the quote was left out.
    std::vector<Outcome<double>> prices;
};

/// Fits v0, kappa, theta, sigma and rho to the `prices`, from `start` and `point.variance`, which need not be good.
/// Without `weights`, each is one over the quote's vega. Throws NotConverged, with the best fit, if it falls short.
inline Calibration calibrate(const Model &start, const std::vector<Contract> &contracts, Point point,
                             const std::vector<double> &prices, const std::vector<double> &weights = {},
                             const Settings &settings = Settings()) {
    detail::require_size("prices", prices.size(), "contracts", contracts.size());
    if (!weights.empty()) detail::require_size("weights", weights.size(), "contracts", contracts.size());
    const auto chain = detail::handles(contracts);
    std::vector<double> fitted_price(chain.size());
    Calibration fit{start, point.variance, {}};
    hestondg_model *handle = nullptr;
    const hestondg_status status =
        hestondg_calibrate(start.handle(), chain.size(), chain.data(), settings.handle(), point.spot, prices.data(),
                           weights.empty() ? nullptr : weights.data(), &fit.variance, &handle, fitted_price.data());
    const detail::Owned<hestondg_model> fitted(handle);
    const bool converged = detail::converged(status);
    const std::string shortfall = detail::last_error();

    // A Model must know the calls that made it, so the fit is set on a copy of the start. What is fixed keeps its curve.
    for (const Parameter parameter : {Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho}) {
        if (!settings.fixed_[std::size_t(parameter)]) fit.model.set(parameter, detail::get(handle, parameter, 0));
    }

    const Settings quiet = Settings(settings).set_progress(nullptr);
    for (std::size_t i = 0; i < chain.size(); ++i) {
        if (!detail::is_nan(fitted_price[i])) {
            fit.prices.push_back(detail::Outcomes::one(Status::Ok, fitted_price[i]));
            continue;
        }
        // The library says why a quote is left out only when too few remain.
        hestondg_model *none = nullptr;
        hestondg_calibrate(start.handle(), 1, &chain[i], quiet.handle(), point.spot, &prices[i], nullptr,
                           &point.variance, &none, nullptr);
        hestondg_model_free(none);
        fit.prices.push_back(
            detail::Outcomes::one(Status::InvalidArgument, 0.0, detail::last_error_after("is left out: ")));
    }
    if (!converged) throw NotConverged(shortfall, {}, nullptr, std::make_shared<Calibration>(std::move(fit)));
    return fit;
}

} // namespace hestondg

#endif
