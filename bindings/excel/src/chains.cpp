#include "chains.hpp"

#include <array>
#include <functional>

#include "quantities.hpp"

namespace {

std::vector<std::int32_t> quantities_of(const Terms& terms) {
    if (!terms.quantities.empty()) return terms.quantities;
    return {HESTONDG_PRICE, HESTONDG_DELTA, HESTONDG_GAMMA, HESTONDG_THETA,
            HESTONDG_VEGA,  HESTONDG_VANNA, HESTONDG_VOLGA};
}

// What became of a contract: OK, NOT_CONVERGED, or a Failure.
using Verdict = std::variant<hestondg_status, Failure>;
// Calls the library for `n` contracts of a chain, from `first`.
using Ask = std::function<hestondg_status(std::size_t first, std::size_t n, hestondg_status* statuses)>;

bool is_answer(hestondg_status status) { return status == HESTONDG_OK || status == HESTONDG_NOT_CONVERGED; }

// The library's number for a contract that was asked alone would only mislead.
Failure without_number(Failure failure) {
    for (const std::string_view prefix : {"contract 0: ", "quote 0: "}) {
        if (failure.reason.compare(0, prefix.size(), prefix) == 0) failure.reason.erase(0, prefix.size());
    }
    return failure;
}

// A call keeps only its first reason, so a contract that it refuses is asked again alone.
std::vector<Verdict> verdicts(std::size_t n, Settings& settings, const Ask& ask) {
    // A call that fails as a whole writes no status.
    std::vector<hestondg_status> statuses(n, HESTONDG_INVALID_ARGUMENT);
    ask(0, n, statuses.data());
    std::vector<Verdict> all;
    std::optional<Failure> cancel;
    for (std::size_t i = 0; i < n; ++i) {
        hestondg_status status = statuses[i];
        if (!is_answer(status)) status = settings.cancelled() ? HESTONDG_CANCELLED : ask(i, 1, nullptr);
        if (status == HESTONDG_CANCELLED) {
            if (!cancel) cancel = failure_of(status);
            all.push_back(*cancel);
        } else {
            all.push_back(is_answer(status) ? Verdict(status) : without_number(failure_of(status)));
        }
    }
    return all;
}

Failure missed(const std::string& best) { return {excel::BadNumber, "the tolerance was not met. " + best}; }

Results values_of(const Chain& chain, const hestondg_model* model, const Terms& terms, Settings& settings) {
    const auto quantities = quantities_of(terms);
    const std::size_t width = quantities.size();
    const Option& market = chain.options[0];
    std::vector<double> value(chain.size() * width), estimate(value.size());
    const auto ask = [&](std::size_t first, std::size_t n, hestondg_status* statuses) {
        return hestondg_price_chain(model, n, &chain.contracts[first], settings.get(), market.spot, market.v0, width,
                                    quantities.data(), &value[first * width], &estimate[first * width], statuses);
    };
    Results lines;
    for (const Verdict& verdict : verdicts(chain.size(), settings, ask)) {
        const std::size_t first = lines.size() * width;
        auto& line = lines.emplace_back();
        if (const auto* failure = std::get_if<Failure>(&verdict)) {
            line.assign(2 * width, *failure);
            continue;
        }
        for (std::size_t k = first; k < first + width; ++k) {
            line.insert(line.end(), {value[k], estimate[k]});
            if (std::get<hestondg_status>(verdict) == HESTONDG_OK) continue;
            line[line.size() - 2] = missed(label_of(quantities[k - first]) + " is at best " + describe(value[k]) +
                                           ", with an estimated error of " + describe(estimate[k]));
        }
    }
    return lines;
}

Results volatilities_of(const Chain& chain, const hestondg_model* model, const Terms&, Settings& settings) {
    const auto price = chain.each(&Option::price);
    std::vector<double> volatility(chain.size());
    const auto ask = [&](std::size_t first, std::size_t n, hestondg_status* statuses) {
        return hestondg_chain_implied_volatility(model, n, &chain.contracts[first], settings.get(),
                                                 chain.options[0].spot, &price[first], &volatility[first], statuses);
    };
    Results lines;
    for (const Verdict& verdict : verdicts(chain.size(), settings, ask)) {
        const double best = volatility[lines.size()];
        if (const auto* failure = std::get_if<Failure>(&verdict)) {
            lines.push_back({*failure});
        } else if (std::get<hestondg_status>(verdict) == HESTONDG_OK) {
            lines.push_back({best});
        } else {
            lines.push_back({missed("The best volatility is " + describe(best))});
        }
    }
    return lines;
}

// Sorts the requests into a chain for each market, and collects their lines of `width` results.
Results by_market(const std::vector<Request>& requests, const Terms& terms, std::size_t width,
                  Results (*answer)(const Chain&, const hestondg_model*, const Terms&, Settings&)) {
    Settings settings(terms.tolerance);
    const Longest longest = longest_of(requests);
    Results results(requests.size());
    std::map<std::array<double, 8>, std::vector<std::size_t>> markets;
    for (std::size_t i = 0; i < requests.size(); ++i) {
        if (const auto* o = std::get_if<Option>(&requests[i])) {
            markets[{o->spot, o->rd, o->rf, o->v0, o->kappa, o->theta, o->sigma, o->rho}].push_back(i);
        } else {
            results[i].assign(width, std::get<Failure>(requests[i]));
        }
    }
    for (const auto& [market, places] : markets) {
        try {
            settings.stop_if_cancelled();
            const auto model = make_model(std::get<Option>(requests[places[0]]), terms);
            Chain chain;
            for (const std::size_t i : places) {
                try {
                    chain.add(i, requests[i], terms, longest);
                } catch (const Failure& failure) {
                    results[i].assign(width, failure);
                }
            }
            if (chain.size() == 0) continue;
            Results lines = answer(chain, model.get(), terms, settings);
            for (std::size_t k = 0; k < chain.size(); ++k) results[chain.places[k]] = std::move(lines[k]);
        } catch (const Failure& failure) {
            for (const std::size_t i : places) results[i].assign(width, failure);
        }
    }
    return results;
}

}  // namespace

std::vector<double> Chain::each(double Option::* member) const {
    std::vector<double> values;
    for (const Option& option : options) values.push_back(option.*member);
    return values;
}

void Chain::require_one(const std::string& name, double Option::* member, const std::string& item) const {
    for (const double value : each(member)) {
        if (value == options[0].*member) continue;
        throw Failure{excel::BadValue, name + " is both " + describe(options[0].*member) + " and " + describe(value) +
                                           ", but must be the same for every " + item};
    }
}

void Chain::add(std::size_t place, const Request& request, const Terms& terms, Longest longest) {
    if (const auto* failure = std::get_if<Failure>(&request)) throw *failure;
    contracts.push_back(owned.emplace_back(make_contract(std::get<Option>(request), terms, longest)).get());
    options.push_back(std::get<Option>(request));
    places.push_back(place);
}

Results chain_values(const std::vector<Request>& requests, const Terms& terms) {
    return by_market(requests, terms, chain_labels(terms).size(), values_of);
}

Results chain_volatilities(const std::vector<Request>& requests, const Terms& terms) {
    return by_market(requests, terms, 1, volatilities_of);
}

std::vector<std::string> chain_labels(const Terms& terms) {
    std::vector<std::string> labels;
    for (const std::int32_t quantity : quantities_of(terms)) {
        const std::string label = label_of(quantity);
        labels.insert(labels.end(), {label, label + " error"});
    }
    return labels;
}
