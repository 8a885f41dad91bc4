#include "risk.hpp"

#include <cstdlib>

#include "chains.hpp"
#include "quantities.hpp"

namespace {

// Which of the model's numbers a derivative is in. What does not apply is blank.
struct Bucket {
    Cell from, until, time, spot;
};

using Buckets = std::vector<Bucket>;

struct Market {
    Handle<hestondg_model> model;
    const Curves& curves;

    std::vector<double> array(const std::string& name) const {
        std::size_t length = 0;
        check(hestondg_model_export(model.get(), name.c_str(), 0, nullptr, &length));
        std::vector<double> values(length);
        check(hestondg_model_export(model.get(), name.c_str(), length, values.data(), &length));
        return values;
    }

    Buckets spans(const std::string& ends) const {
        Buckets buckets;
        double from = 0;
        for (const double until : array(ends)) {
            buckets.push_back({from, until, {}, {}});
            from = until;
        }
        return buckets;
    }

    Buckets dates(const std::string& times) const {
        Buckets buckets;
        for (const double time : array(times)) buckets.push_back({{}, {}, time, {}});
        return buckets;
    }

    // The library ends a constant at 1, which is no time that the user gave.
    Buckets pieces(const std::string& name) const { return is_constant(name) ? Buckets(1) : spans(name + "_until"); }
    Buckets pillars(const std::string& name) const { return is_constant(name) ? Buckets(1) : dates(name + "_until"); }
    bool is_constant(const std::string& name) const { return !curves.by_parameter.count(name); }

    Buckets leverage() const {
        Buckets buckets;
        const auto spots = array("leverage_spot");
        for (const Bucket& row : spans("leverage_until")) {
            for (const double spot : spots) buckets.push_back({row.from, row.until, {}, spot});
        }
        return buckets;
    }

    Buckets buckets_of(std::int32_t quantity) const {
        switch (quantity) {
            case HESTONDG_BY_RD: return pieces("rd");
            case HESTONDG_BY_RF: return pieces("rf");
            case HESTONDG_BY_KAPPA: return pieces("kappa");
            case HESTONDG_BY_THETA: return pieces("theta");
            case HESTONDG_BY_SIGMA: return pieces("sigma");
            case HESTONDG_BY_RHO: return pieces("rho");
            case HESTONDG_BY_DIVIDEND_CASH:
            case HESTONDG_BY_DIVIDEND_PROPORTIONAL: return dates("dividend_time");
            case HESTONDG_BY_LEVERAGE: return leverage();
            case HESTONDG_BY_RD_ZERO_RATE: return pillars("rd");
            case HESTONDG_BY_RF_ZERO_RATE: return pillars("rf");
            default: return Buckets(1);
        }
    }
};

std::string position(std::size_t index) { return "position " + std::to_string(index + 1); }

// The library counts contracts from 0, and a worksheet from 1.
std::string renumbered(const std::string& message) {
    constexpr std::string_view prefix = "contract ";
    if (message.compare(0, prefix.size(), prefix) != 0) return message;
    char* rest = nullptr;
    const std::size_t index = std::strtoul(message.c_str() + prefix.size(), &rest, 10);
    return *rest == ':' ? position(index) + rest : message;
}

Chain read_book(const std::vector<Request>& requests, const Terms& terms) {
    const Longest longest = longest_of(requests);
    Chain book;
    for (std::size_t i = 0; i < requests.size(); ++i) {
        try {
            book.add(i, requests[i], terms, longest);
        } catch (const Failure& failure) {
            throw Failure{failure.code, position(i) + ": " + failure.reason};
        }
    }
    book.require_one("spot", &Option::spot, "position");
    book.require_one("v0", &Option::v0, "position");
    for (const auto& [name, member] : {std::pair{"rd", &Option::rd},
                                       {"rf", &Option::rf},
                                       {"kappa", &Option::kappa},
                                       {"theta", &Option::theta},
                                       {"sigma", &Option::sigma},
                                       {"rho", &Option::rho}}) {
        if (terms.curves.by_parameter.count(name)) continue;
        book.require_one(name, member, "position. Give a term structure in curves");
    }
    return book;
}

Failure missed(const hestondg_risk* risk, const std::string& message) {
    double price = 0, estimate = 0;
    check(hestondg_risk_get(risk, HESTONDG_PRICE, 1, &price, &estimate));
    return {excel::BadNumber, "the tolerance was not met. The book's best price is " + describe(price) +
                                  ", with an estimated error of " + describe(estimate) + ": " + renumbered(message)};
}

}  // namespace

Results book_risk(const std::vector<Request>& requests, const Terms& terms) {
    Settings settings(terms.tolerance);
    const Chain book = read_book(requests, terms);
    const Option& today = book.options[0];
    const Market market{make_model(today, terms), terms.curves};

    hestondg_risk* made = nullptr;
    const hestondg_status status =
        hestondg_risk_new(market.model.get(), book.size(), book.contracts.data(), book.each(&Option::amount).data(),
                          settings.get(), today.spot, today.v0, &made);
    const Handle<hestondg_risk> risk(made);
    if (!risk) {
        const Failure failure = failure_of(status);
        throw Failure{failure.code, renumbered(failure.reason)};
    }
    // As with a price, what fell short must not flow on into other cells.
    std::optional<Failure> shortfall;
    if (const auto message = shortfall_of(status)) shortfall = missed(risk.get(), *message);

    Results lines;
    for (const std::int32_t quantity : terms.quantities.empty() ? all_quantities() : terms.quantities) {
        const Buckets buckets = market.buckets_of(quantity);
        std::vector<double> value(buckets.size()), estimate(buckets.size());
        check(hestondg_risk_get(risk.get(), quantity, buckets.size(), value.data(), estimate.data()));
        for (std::size_t i = 0; i < buckets.size(); ++i) {
            const auto& [from, until, time, spot] = buckets[i];
            lines.push_back(
                {label_of(quantity), from, until, time, spot, shortfall ? Cell(*shortfall) : value[i], estimate[i]});
        }
    }
    return lines;
}

std::vector<std::string> risk_labels(const Terms&) {
    return {"Quantity", "From", "Until", "Time", "Spot", "Value", "Error estimate"};
}
