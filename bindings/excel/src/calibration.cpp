#include "calibration.hpp"

#include <cmath>

#include "chains.hpp"

namespace {

// The pricing functions take a variance or a sigma of 10 for a slip, and must accept what is fitted.
constexpr double largest_variance = 9.99;

struct Parameter {
    const char* name;
    double Option::* member;
    double start;
    std::optional<double> max = {};
};

// In the order of Freedoms, and of the pricing functions' arguments.
constexpr Parameter parameters[] = {
    {"v0", &Option::v0, 0.04, largest_variance},
    {"kappa", &Option::kappa, 1},
    {"theta", &Option::theta, 0.04, largest_variance},
    {"sigma", &Option::sigma, 0.5, largest_variance},
    {"rho", &Option::rho, -0.5},
};

// The library's words before a quote's reason, when too few quotes remain.
constexpr std::string_view left_out = " is left out: ";

// Gives `market` with the parameters to start from. One that has a curve is held to it.
Option constrain(Option market, const Terms& terms, Settings& settings) {
    for (std::size_t k = 0; k < std::size(parameters); ++k) {
        const std::string name = parameters[k].name;
        const auto [start, min, max, fixed] = terms.parameters[k].value_or(Freedom{});
        const bool has_curve = terms.curves.by_parameter.count(name);
        if (has_curve && (start || min || max || fixed)) {
            throw Failure{excel::BadValue, name + " is in both curves and parameters, but a curve is not fitted"};
        }
        market.*parameters[k].member = fixed.value_or(start.value_or(parameters[k].start));
        settings.set(name + "_fixed", has_curve || fixed);
        if (min) settings.set(name + "_min", *min);
        if (const auto most = max ? max : parameters[k].max) settings.set(name + "_max", *most);
    }
    return market;
}

struct Fit {
    hestondg_status status;
    double v0;
    Handle<hestondg_model> model;
    std::vector<double> prices;
};

struct Problem {
    Chain chain;
    Option market;
    Handle<hestondg_model> start;
    std::vector<double> prices, weights;

    Fit fit(std::size_t first, std::size_t n, const Settings& settings) const {
        Fit fit{HESTONDG_OK, market.v0, nullptr, std::vector<double>(n)};
        hestondg_model* model = nullptr;
        fit.status = hestondg_calibrate(start.get(), n, &chain.contracts[first], settings.get(), market.spot,
                                        &prices[first], weights[0] == no_weight ? nullptr : &weights[first], &fit.v0,
                                        &model, fit.prices.data());
        fit.model.reset(model);
        return fit;
    }

    // The library says why a quote is left out only when too few remain, so it is given that quote alone.
    Failure why_left_out(std::size_t quote, Settings& settings) const {
        settings.stop_if_cancelled();
        const hestondg_status status = fit(quote, 1, settings).status;
        if (status == HESTONDG_CANCELLED) check(status);
        Failure failure = failure_of(status);
        const auto at = failure.reason.find(left_out);
        if (at != std::string::npos) failure.reason.erase(0, at + left_out.size());
        return failure;
    }
};

// Why there is no fit. The library numbers only the quotes that reached it, and knows nothing of the `unread`.
Failure refusal(hestondg_status status, const std::optional<Failure>& unread) {
    Failure failure = failure_of(status);
    std::string& reason = failure.reason;
    if (const auto end = reason.find(left_out); end != std::string::npos) {
        const auto start = reason.rfind("Quote ", end);
        if (start != std::string::npos) reason.replace(start, end - start, "One quote");
    } else if (unread && reason.find("usable quotes") != std::string::npos) {
        reason += ". One quote" + std::string(left_out) + unread->reason;
    }
    return failure;
}

// A parameter with a curve is blank, as the pricing functions then allow.
std::vector<Cell> parameters_of(const Fit& fit, const Terms& terms) {
    std::vector<Cell> cells;
    for (const Parameter& parameter : parameters) {
        double value = fit.v0;
        if (parameter.member != &Option::v0) check(hestondg_model_get(fit.model.get(), parameter.name, 0, &value));
        cells.push_back(terms.curves.by_parameter.count(parameter.name) ? Cell(Blank{}) : value);
    }
    return cells;
}

std::string describe_shortfall(const std::vector<Cell>& best, const std::string& message) {
    std::string text = "the fit did not converge. The best has";
    for (std::size_t k = 0; k < best.size(); ++k) {
        if (!is_blank(best[k])) text += std::string(k ? ", " : " ") + parameters[k].name + " " + describe(best[k]);
    }
    return text + ": " + message;
}

}  // namespace

Results calibration(const std::vector<Request>& requests, const Terms& terms) {
    Settings settings(terms.tolerance);
    const Longest longest = longest_of(requests);
    Results lines(requests.size());
    const auto leave_out = [&](std::size_t i, const Failure& why) { lines[i] = {why, "left out: " + why.reason}; };

    Problem problem{};
    Chain& chain = problem.chain;
    std::optional<Failure> unread;
    for (std::size_t i = 0; i < requests.size(); ++i) {
        try {
            chain.add(i, requests[i], terms, longest);
        } catch (const Failure& failure) {
            leave_out(i, failure);
            if (!unread) unread = failure;
        }
    }
    if (chain.size() == 0) throw unread.value();
    chain.require_one("spot", &Option::spot, "quote");
    for (const auto& [name, member] : {std::pair{"rd", &Option::rd}, {"rf", &Option::rf}}) {
        if (terms.curves.by_parameter.count(name)) continue;
        chain.require_one(name, member, "quote. Give a term structure in curves");
    }
    problem.market = constrain(chain.options[0], terms, settings);
    problem.start = make_model(problem.market, terms);
    problem.prices = chain.each(&Option::price);
    problem.weights = chain.each(&Option::weight);

    const Fit fit = problem.fit(0, chain.size(), settings);
    if (!fit.model) throw refusal(fit.status, unread);
    auto shortfall = shortfall_of(fit.status);
    std::vector<Cell> fitted = parameters_of(fit, terms);
    // As with a price, what fell short must not flow on into other cells.
    if (shortfall) {
        shortfall = describe_shortfall(fitted, *shortfall);
        fitted.assign(fitted.size(), Failure{excel::BadNumber, *shortfall});
    }
    for (std::size_t k = 0; k < chain.size(); ++k) {
        if (std::isnan(fit.prices[k])) {
            leave_out(chain.places[k], problem.why_left_out(k, settings));
        } else {
            lines[chain.places[k]] = {shortfall ? fitted[0] : fit.prices[k], shortfall.value_or("OK")};
        }
    }
    lines[0].insert(lines[0].end(), fitted.begin(), fitted.end());
    for (auto& line : lines) line.resize(lines[0].size());
    return lines;
}

std::vector<std::string> calibration_labels(const Terms&) {
    std::vector<std::string> labels{"Model price", "Status"};
    for (const Parameter& parameter : parameters) labels.push_back(parameter.name);
    return labels;
}
