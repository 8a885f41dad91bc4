// All the risk of a book on one underlying.

#ifndef HESTONDG_RISK_HPP
#define HESTONDG_RISK_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "handle.hpp"
#include "model.hpp"
#include "settings.hpp"

namespace hestondg {

namespace detail {

/// The name of the model's array that `quantity` is the derivatives in. Null for the price or a Greek.
inline const char *array_of(Quantity quantity) {
    static const std::pair<Quantity, const char *> arrays[] = {
        {Quantity::ByRd, "rd"},
        {Quantity::ByRf, "rf"},
        {Quantity::ByKappa, "kappa"},
        {Quantity::ByTheta, "theta"},
        {Quantity::BySigma, "sigma"},
        {Quantity::ByRho, "rho"},
        {Quantity::ByDividendCash, "dividend_cash"},
        {Quantity::ByDividendProportional, "dividend_proportional"},
        {Quantity::ByLeverage, "leverage"},
        {Quantity::ByRdZeroRate, "rd"},
        {Quantity::ByRfZeroRate, "rf"}};
    for (const auto &entry : arrays) {
        if (entry.first == quantity) return entry.second;
    }
    return nullptr;
}

} // namespace detail

/// A book's price, its Greeks, and its derivative in every number of its model. It can be moved but not copied.
class Risk {
public:
    /// Of `amounts[i]` of each contract, or without `amounts` one of each. If one contract fails, this throws and names
    /// it. Throws NotConverged, with the best risk, if a price misses the tolerance.
    Risk(const Model &model, const std::vector<Contract> &contracts, Point point,
         const std::vector<double> &amounts = {}, const Settings &settings = Settings())
        : model_(model) {
        if (!amounts.empty()) detail::require_size("amounts", amounts.size(), "contracts", contracts.size());
        hestondg_risk *made = nullptr;
        const hestondg_status status = hestondg_risk_new(
            model.handle(), contracts.size(), detail::handles(contracts).data(),
            amounts.empty() ? nullptr : amounts.data(), settings.handle(), point.spot, point.variance, &made);
        handle_.reset(made);
        if (detail::converged(status)) return;
        throw NotConverged(detail::last_error(), {}, nullptr, nullptr, std::make_shared<Risk>(std::move(*this)));
    }

    /// One entry for the price or a Greek. Otherwise the derivative in each piece of a curve, each dividend, or each
    /// entry of the leverage, in the order of `Model::export_array`, which gives their times and spots.
    std::vector<Estimate> get(Quantity quantity) const {
        const char *const array = detail::array_of(quantity);
        const std::size_t n = array ? detail::length(model_.handle(), array) : 1;
        std::vector<double> value(n), error_estimate(n);
        detail::check(hestondg_risk_get(handle(), int32_t(quantity), n, value.data(), error_estimate.data()));
        std::vector<Estimate> estimates;
        for (std::size_t i = 0; i < n; ++i) estimates.push_back({value[i], error_estimate[i]});
        return estimates;
    }

    const hestondg_risk *handle() const noexcept { return handle_.get(); }

private:
    Model model_; // Knows how many buckets there are, which C's risk does not tell.
    detail::Owned<hestondg_risk> handle_;
};

} // namespace hestondg

#endif
