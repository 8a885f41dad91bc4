// The prices, Greeks and implied volatilities of many contracts on one underlying.

#ifndef HESTONDG_CHAIN_HPP
#define HESTONDG_CHAIN_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "model.hpp"
#include "outcome.hpp"
#include "settings.hpp"

namespace hestondg {

/// Gives each contract on one underlying the `quantities`, in their order. A bad contract spoils only its own outcome.
inline std::vector<Outcome<std::vector<Estimate>>> price_chain(const Model &model,
                                                               const std::vector<Contract> &contracts, Point point,
                                                               const std::vector<Quantity> &quantities,
                                                               const Settings &settings = Settings()) {
    std::vector<int32_t> constants;
    for (const Quantity quantity : quantities) constants.push_back(int32_t(quantity));
    const std::size_t n = contracts.size(), width = quantities.size();
    std::vector<double> value(n * width), error_estimate(n * width);
    detail::Outcomes each(n);
    const hestondg_status status = hestondg_price_chain(
        model.handle(), n, detail::handles(contracts).data(), settings.handle(), point.spot, point.variance, width,
        constants.data(), value.data(), error_estimate.data(), each.statuses.data());
    return each.checked<std::vector<Estimate>>(status, [&](std::size_t i) {
        std::vector<Estimate> row;
        for (std::size_t k = i * width; k < (i + 1) * width; ++k) row.push_back({value[k], error_estimate[k]});
        return row;
    });
}

/// The constant volatility at which each call or put, with its own exercise, is worth its price.
inline std::vector<Outcome<double>> chain_implied_volatility(const Model &model, const std::vector<Contract> &contracts,
                                                             double spot, const std::vector<double> &prices,
                                                             const Settings &settings = Settings()) {
    detail::require_size("prices", prices.size(), "contracts", contracts.size());
    const auto chain = detail::handles(contracts);
    std::vector<double> volatility(chain.size());
    detail::Outcomes each(chain.size());
    const hestondg_status status =
        hestondg_chain_implied_volatility(model.handle(), chain.size(), chain.data(), settings.handle(), spot,
                                          prices.data(), volatility.data(), each.statuses.data());
    auto outcomes = each.checked<double>(status, [&](std::size_t i) { return volatility[i]; });

    // A call keeps only its first reason, so each refused quote is asked again alone.
    const Settings quiet = Settings(settings).set_progress(nullptr);
    for (std::size_t i = 0; i < chain.size(); ++i) {
        const hestondg_status refusal = each.statuses[i];
        if (refusal != HESTONDG_INVALID_ARGUMENT && refusal != HESTONDG_UNSUPPORTED) continue;
        if (refusal == hestondg_chain_implied_volatility(model.handle(), 1, &chain[i], quiet.handle(), spot, &prices[i],
                                                         &volatility[i], nullptr)) {
            outcomes[i] = detail::Outcomes::one(outcomes[i].status(), 0.0, detail::last_error_after("quote 0: "));
        }
    }
    return outcomes;
}

} // namespace hestondg

#endif
