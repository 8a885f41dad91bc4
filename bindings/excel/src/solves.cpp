#include "solves.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace {

// The library's own default, repeated because each cell's estimate is compared with it.
constexpr double default_tolerance = 1e-5;

// A spot more than this many times above or below its strike is solved alone. It is likely a slip, and a mesh
// stretched to reach it would cost its neighbours time or accuracy.
constexpr double widest_shared_moneyness = 100;

struct Greek {
    const char* label;
    std::int32_t quantity;
    int order_in_spot;
};

constexpr Greek all_greeks[] = {
    {"Delta", HESTONDG_DELTA, 1}, {"Gamma", HESTONDG_GAMMA, 2}, {"Theta", HESTONDG_THETA, 0},
    {"Vega", HESTONDG_VEGA, 0},   {"Vanna", HESTONDG_VANNA, 1}, {"Volga", HESTONDG_VOLGA, 0},
};

// Options that one solve serves: they differ only in time, spot, variance and, where prices scale with it, strike.
// All are solved at the first one's strike K0, since V(S, K) = (K / K0) V(S K0 / K, K0), without the factor
// in front for a digital.
struct Batch {
    std::vector<Option> options;
    const hestondg_model* model;
    const hestondg_contract* contract;
    const hestondg_settings* settings;
    double tolerance;

    std::size_t size() const { return options.size(); }

    std::vector<double> each(double Option::* member) const {
        std::vector<double> values;
        for (const Option& option : options) values.push_back(option.*member);
        return values;
    }

    std::vector<double> scaled_spots() const {
        std::vector<double> spots;
        const double strike = options[0].strike;
        for (const Option& o : options) spots.push_back(o.strike == strike ? o.spot : o.spot / o.strike * strike);
        return spots;
    }

    // A value at option i's scaled spot, brought back to its own strike.
    double unscaled(std::size_t i, double value, int order_in_spot = 0) const {
        const int power = (options[i].is_digital() ? 0 : 1) - order_in_spot;
        return value * std::pow(options[i].strike / options[0].strike, power);
    }

    // Gives the library's message if the solve fell short of its tolerance.
    std::optional<std::string> solve(const std::vector<double>& spots, Handle<hestondg_solver>& out) const {
        hestondg_solver* solver = nullptr;
        const auto status =
            hestondg_solve(model, contract, settings, size(), spots.data(), each(&Option::v0).data(), &solver);
        out.reset(solver);
        return shortfall_of(status);
    }

    // A line of price and estimate for each option. A price that missed the tolerance is a Failure.
    Results quotes(const std::vector<double>& price, const std::vector<double>& estimate,
                   const std::optional<std::string>& shortfall) const {
        const double allowed = tolerance * (options[0].is_digital() ? 1 : options[0].strike);
        const auto within = [&](double error) { return error <= allowed; };
        // If no estimate accounts for the shortfall, none of the prices is trusted.
        const bool unexplained = std::all_of(estimate.begin(), estimate.end(), within);
        Results lines;
        for (std::size_t i = 0; i < size(); ++i) {
            auto& line = lines.emplace_back(std::vector<Cell>{unscaled(i, price[i]), unscaled(i, estimate[i])});
            if (!shortfall || (within(estimate[i]) && !unexplained)) continue;
            line[0] =
                Failure{excel::BadNumber, "the tolerance was not met. The best price is " + describe(line[0]) +
                                              ", with an estimated error of " + describe(line[1]) + ": " + *shortfall};
        }
        return lines;
    }
};

Results price_batch(const Batch& batch) {
    std::vector<double> price(batch.size()), estimate(batch.size());
    const auto shortfall = shortfall_of(hestondg_price(batch.model, batch.contract, batch.settings, batch.size(),
                                                       batch.scaled_spots().data(), batch.each(&Option::v0).data(),
                                                       price.data(), estimate.data()));
    return batch.quotes(price, estimate, shortfall);
}

Results future_batch(const Batch& batch) {
    std::vector<double> price(batch.size()), estimate(batch.size());
    const auto shortfall = shortfall_of(hestondg_price_at(
        batch.model, batch.contract, batch.settings, batch.size(), batch.each(&Option::time).data(),
        batch.scaled_spots().data(), batch.each(&Option::v0).data(), price.data(), estimate.data()));
    return batch.quotes(price, estimate, shortfall);
}

Results greek_batch(const Batch& batch) {
    const auto spots = batch.scaled_spots(), variances = batch.each(&Option::v0);
    Handle<hestondg_solver> solver;
    const auto shortfall = batch.solve(spots, solver);
    const auto query = [&](std::int32_t quantity) {
        std::vector<double> values(batch.size());
        check(
            hestondg_solver_query(solver.get(), quantity, batch.size(), spots.data(), variances.data(), values.data()));
        return values;
    };
    std::vector<double> estimate(batch.size());
    check(hestondg_solver_error_estimate(solver.get(), batch.size(), estimate.data()));
    Results lines = batch.quotes(query(HESTONDG_PRICE), estimate, shortfall);
    for (const Greek& greek : all_greeks) {
        const auto values = query(greek.quantity);
        for (std::size_t i = 0; i < batch.size(); ++i) {
            const bool missed = std::holds_alternative<Failure>(lines[i][0]);
            lines[i].push_back(missed ? Cell(lines[i][0]) : batch.unscaled(i, values[i], greek.order_in_spot));
        }
    }
    return lines;
}

Results boundary_batch(const Batch& batch) {
    const double strike = batch.options[0].strike;
    Handle<hestondg_solver> solver;
    if (const auto shortfall = batch.solve(std::vector<double>(batch.size(), strike), solver)) {
        return Results(batch.size(),
                       std::vector<Cell>(2, Failure{excel::BadNumber, "the tolerance was not met: " + *shortfall}));
    }
    std::vector<double> lower(batch.size()), upper(batch.size());
    check(hestondg_solver_exercise_boundary(solver.get(), batch.size(), batch.each(&Option::time).data(),
                                            batch.each(&Option::v0).data(), lower.data(), upper.data()));
    Results lines;
    for (std::size_t i = 0; i < batch.size(); ++i) {
        // A cell cannot hold infinity, and a 0 for "never" would read as a level.
        const auto level = [&](double spot) -> Cell {
            if (upper[i] == 0) return std::string("never");
            if (std::isinf(spot)) return std::string("unbounded");
            return spot * (batch.options[i].strike / strike);
        };
        lines.push_back({level(lower[i]), level(upper[i])});
    }
    return lines;
}

Results volatility_batch(const Batch& batch) {
    std::vector<double> volatility(batch.size());
    check(hestondg_implied_volatility(batch.model, batch.contract, batch.size(), batch.each(&Option::spot).data(),
                                      batch.each(&Option::price).data(), volatility.data()));
    Results lines;
    for (const double value : volatility) lines.push_back({value});
    return lines;
}

// One worksheet call: sorts its requests into batches, and collects their lines of `width` results.
class Call {
public:
    using Answer = Results (*)(const Batch&);

    Call(const std::vector<Request>& requests, const Terms& terms, Answer answer, std::size_t width)
        : requests_(requests),
          terms_(terms),
          answer_(answer),
          width_(width),
          settings_(terms.tolerance),
          results_(requests.size()),
          longest_(longest_of(requests)) {}

    Results run(bool share_strikes) && {
        std::map<Key, Indices> batches;
        for (std::size_t i = 0; i < requests_.size(); ++i) {
            if (const auto* failure = std::get_if<Failure>(&requests_[i])) {
                fail({i}, *failure);
                continue;
            }
            const Option& o = option(i);
            const double strike = share_strikes ? 0 : o.strike;
            const bool far_out =
                o.spot > 0 && std::abs(std::log(o.spot / o.strike)) > std::log(widest_shared_moneyness);
            const double apart = far_out ? o.spot / o.strike : 1;
            const Key key{o.payoff, o.exercise, strike,  apart,   o.maturity, o.rd,
                          o.rf,     o.kappa,    o.theta, o.sigma, o.rho};
            batches[key].push_back(i);
        }
        for (const auto& batch : batches) answer(batch.second);
        return std::move(results_);
    }

private:
    using Key = std::array<double, 11>;
    using Indices = std::vector<std::size_t>;

    const Option& option(std::size_t i) const { return std::get<Option>(requests_[i]); }

    void fail(const Indices& indices, const Failure& failure) {
        for (const std::size_t i : indices) results_[i].assign(width_, failure);
    }

    // The library refuses a whole batch for one bad point, so a refused batch is halved until that point is alone.
    void answer(const Indices& indices) {
        bool may_be_one_point = false;
        try {
            settings_.stop_if_cancelled();
            const auto model = make_model(option(indices[0]), terms_);
            const auto contract = make_contract(option(indices[0]), terms_, longest_);
            Batch batch{{}, model.get(), contract.get(), settings_.get(), terms_.tolerance.value_or(default_tolerance)};
            for (const std::size_t i : indices) batch.options.push_back(option(i));
            may_be_one_point = indices.size() > 1;
            Results lines = answer_(batch);
            for (std::size_t k = 0; k < indices.size(); ++k) results_[indices[k]] = std::move(lines[k]);
            return;
        } catch (const Failure& failure) {
            if (!may_be_one_point) return fail(indices, failure);
        }
        const auto middle = indices.begin() + indices.size() / 2;
        answer({indices.begin(), middle});
        answer({middle, indices.end()});
    }

    const std::vector<Request>& requests_;
    const Terms& terms_;
    Answer answer_;
    std::size_t width_;
    Settings settings_;
    Results results_;
    Longest longest_;
};

}  // namespace

Results prices(const std::vector<Request>& requests, const Terms& terms) {
    return Call(requests, terms, price_batch, 1).run(terms.scale_with_strike());
}

Results future_prices(const std::vector<Request>& requests, const Terms& terms) {
    return Call(requests, terms, future_batch, 1).run(terms.scale_with_strike());
}

Results greeks(const std::vector<Request>& requests, const Terms& terms) {
    return Call(requests, terms, greek_batch, greek_labels().size()).run(terms.scale_with_strike());
}

Results boundaries(const std::vector<Request>& requests, const Terms& terms) {
    return Call(requests, terms, boundary_batch, boundary_labels().size()).run(terms.scale_with_strike());
}

Results implied_volatilities(const std::vector<Request>& requests, const Terms& terms) {
    return Call(requests, terms, volatility_batch, 1).run(false);
}

std::vector<std::string> greek_labels() {
    std::vector<std::string> labels{"Price", "Error estimate"};
    for (const Greek& greek : all_greeks) labels.push_back(greek.label);
    return labels;
}

std::vector<std::string> boundary_labels() { return {"Exercise from", "Exercise up to"}; }
