// Many unrelated trades in one call.

#ifndef HESTONDG_BATCH_HPP
#define HESTONDG_BATCH_HPP

#include <hestondg.h>

#include <cstddef>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "model.hpp"
#include "outcome.hpp"
#include "settings.hpp"

namespace hestondg {

struct Trade {
    Model model;
    Contract contract;
    Point point;
};

/// What became of one trade of a batch.
class Result : public Outcome<Quote> {
    explicit Result(const Outcome<Quote> &outcome) : Outcome<Quote>(outcome) {}
    friend std::vector<Result> price_batch(const std::vector<Trade> &, const Settings &);
};

/// Prices each trade, on the number of threads in the setting "threads". A bad trade spoils only its own result.
inline std::vector<Result> price_batch(const std::vector<Trade> &trades, const Settings &settings = Settings()) {
    std::vector<const hestondg_model *> models;
    std::vector<const hestondg_contract *> contracts;
    std::vector<Point> points;
    for (const Trade &trade : trades) {
        models.push_back(trade.model.handle());
        contracts.push_back(trade.contract.handle());
        points.push_back(trade.point);
    }
    const detail::Points at(points);
    detail::Quotes out(at.n);
    detail::Outcomes each(at.n);
    const hestondg_status status =
        hestondg_price_batch(at.n, models.data(), contracts.data(), settings.handle(), at.spot.data(),
                             at.variance.data(), out.price.data(), out.error_estimate.data(), each.statuses.data());
    const auto quote = [&](std::size_t i) { return Quote{out.price[i], out.error_estimate[i]}; };
    std::vector<Result> results;
    for (const auto &outcome : each.checked<Quote>(status, quote)) results.push_back(Result(outcome));
    return results;
}

} // namespace hestondg

#endif
