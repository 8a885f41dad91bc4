#include "functions.hpp"

#include <algorithm>

#include "calibration.hpp"
#include "chains.hpp"
#include "risk.hpp"

namespace {

namespace argument {

constexpr Argument payoff{
    "payoff", "Call, Put, Digital call, Digital put, Asset call or Asset put. A digital pays 1, and an asset the spot.",
    &Option::payoff, Kind::Payoff};
constexpr Argument exercise{"exercise", "European, American or Bermudan.", &Option::exercise, Kind::Exercise};
constexpr Argument spot{"spot", "Today's price of the underlying.", &Option::spot, Kind::Level};
constexpr Argument strike{"strike", "The strike, in the units of the spot.", &Option::strike, Kind::Level};
constexpr Argument maturity{"maturity", "Years from today, not a date.", &Option::maturity, Kind::Time};
constexpr Argument rd{"rd", "The domestic rate, continuously compounded: 0.05 for 5%.", &Option::rd, Kind::Rate};
constexpr Argument rf{"rf", "The foreign rate or dividend yield, continuously compounded.", &Option::rf, Kind::Rate};
constexpr Argument v0{"v0", "Today's variance: 0.04 for a volatility of 20%.", &Option::v0, Kind::Variance};
constexpr Argument kappa{"kappa", "The speed at which the variance reverts, per year.", &Option::kappa};
constexpr Argument theta{"theta", "The long-run variance.", &Option::theta, Kind::Variance};
constexpr Argument sigma{"sigma", "The volatility of variance.", &Option::sigma, Kind::Variance};
constexpr Argument rho{"rho", "The correlation of spot and variance, from -1 to 1.", &Option::rho};

constexpr Argument time{"time", "When the boundary is wanted, in years from today.", &Option::time, Kind::Time};
constexpr Argument variance{"variance", "The variance at that time: 0.04 for a volatility of 20%.", &Option::v0,
                            Kind::Variance};
constexpr Argument future_time{"time", "When the value is wanted, in years from today, up to the maturity.",
                               &Option::time, Kind::Time};
constexpr Argument future_spot{"spot", "The price of the underlying at that time.", &Option::spot, Kind::Level};
constexpr Argument amount{"amount", "How many of the option the book holds. Negative if it is short.", &Option::amount};
constexpr Argument vanilla{"payoff", "Call or Put.", &Option::payoff, Kind::Payoff};
constexpr Argument price{"price", "The price of the European option.", &Option::price, Kind::Amount};
constexpr Argument quote{"price", "The option's price in the market.", &Option::price, Kind::Amount};
constexpr Argument weight{"weight", "Optional. What each error in price is multiplied by. The default is 1 / vega.",
                          &Option::weight, Kind::Amount, true};

constexpr Argument curves{
    "curves",
    "Optional. A table headed time and any of rd, rf, kappa, theta, sigma and rho. Each value holds up to "
    "its time, and replaces the argument of the same name. Rates may instead be headed rd_zero, rf_zero, rd_discount "
    "or rf_discount."};
constexpr Argument dividends{"dividends",
                             "Optional. A table of time in years, cash and, if any, the proportion of the spot."};
constexpr Argument barriers{
    "barriers",
    "Optional. In or Out, the lower level, the upper level and the rebate. Leave blank what there is none of."};
constexpr Argument exercise_times{"exercise_times", "For a Bermudan, its exercise times in years from today."};
constexpr Argument tolerance{
    "tolerance", "Optional. The error allowed, as a share of the strike, from 1E-10 to 0.01. The default is 0.00001."};
constexpr Argument first_exercise{"first_exercise", "Optional. For an American, the earliest time of exercise."};
constexpr Argument barrier_times{"barrier_times", "Optional. The only times at which the barriers are watched."};
constexpr Argument barrier_window{"barrier_window",
                                  "Optional. The start and the end of the time in which the barriers are watched."};
constexpr Argument leverage{
    "leverage",
    "Optional. Factors on the volatility, with spots along the first row and times down the first column. Each row "
    "holds up to its time."};
constexpr Argument quanto{"quanto", "Optional. The exchange rate's volatility, and its correlation with the spot."};
constexpr Argument quantities{
    "quantities",
    "Optional. Any of Price, Delta, Gamma, Theta, Vega, Vanna, Volga, By rd, By rf, By kappa, By theta, By sigma and "
    "By rho. The default is the first seven."};
constexpr Argument risk_quantities{
    "quantities",
    "Optional. Any that HESTONDG.CHAIN takes, and By dividend cash, By dividend proportional, By leverage, By rd zero "
    "rate and By rf zero rate. The default is all."};
constexpr Argument fit_tolerance{
    "tolerance", "Optional. The error allowed in each model price, as a share of its strike. The default is 0.0001."};
constexpr Argument parameters{
    "parameters",
    "Optional. A table headed parameter and any of start, min, max and fixed_at, with an entry for any of v0, kappa, "
    "theta, sigma and rho."};

// The pricing functions differ only in where they look: at a spot today, or at a time and a variance.
std::vector<Argument> for_pricing(const Argument& where, const Argument& at_variance) {
    return {payoff, exercise, where, strike, maturity, rd, rf, at_variance, kappa, theta, sigma, rho,
            // Saved formulas go by position, so a new argument goes last.
            curves, dividends, barriers, exercise_times, tolerance, first_exercise, barrier_times, barrier_window,
            leverage, quanto};
}

// With one more argument after the exercise, where a quote has its price.
std::vector<Argument> with_third(const Argument& third, std::vector<Argument> arguments) {
    arguments.insert(arguments.begin() + 2, third);
    return arguments;
}

}  // namespace argument

struct Answered {
    Spill spill;
    std::vector<std::string> labels;
    Results results;
};

Answered answer(const Function& function, const std::vector<Range>& ranges) {
    const auto& arguments = function.arguments;
    const auto range_of = [&](std::string_view name) {
        for (std::size_t i = 0; i < arguments.size(); ++i) {
            if (arguments[i].name == name) return ranges[i];
        }
        return Range(nullptr);
    };
    const Terms terms = read_terms(range_of, function.is_book ? Kind::RiskQuantity : Kind::Quantity);

    std::vector<Input> inputs;
    std::vector<double Option::*> members;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        const bool may_be_blank = arguments[i].optional || terms.curves.by_parameter.count(arguments[i].name);
        if (!arguments[i].member || (may_be_blank && used_rows(ranges[i]) == 0)) continue;
        inputs.push_back({arguments[i].name, arguments[i].kind, ranges[i]});
        members.push_back(arguments[i].member);
    }
    const Spill spill(inputs);
    const auto labels = function.labels(terms);
    if (labels.size() > 1) spill.require_line();

    std::vector<Request> requests;
    for (std::size_t i = 0; i < spill.options(); ++i) {
        try {
            const auto values = spill.values(i);
            Option option{};
            option.exercise = HESTONDG_EUROPEAN;
            option.weight = no_weight;
            for (std::size_t k = 0; k < members.size(); ++k) option.*members[k] = values[k];
            requests.push_back(option);
        } catch (const Failure& failure) {
            requests.push_back(failure);
        }
    }
    return {spill, labels, function.answer(requests, terms)};
}

Grid table_of_book(const std::vector<std::string>& labels, const Results& lines) {
    Grid grid(1 + lines.size(), labels.size());
    auto next = std::copy(labels.begin(), labels.end(), grid.cells.begin());
    for (const auto& line : lines) next = std::copy(line.begin(), line.end(), next);
    return grid;
}

std::string reason_of_book(const Results& lines) {
    for (const auto& line : lines) {
        for (const Cell& cell : line) {
            if (const auto* failure = std::get_if<Failure>(&cell)) return failure->reason;
        }
    }
    return "OK";
}

std::vector<std::string> price_labels(const Terms&) { return {"Price"}; }
std::vector<std::string> volatility_labels(const Terms&) { return {"Implied volatility"}; }

}  // namespace

Function price_function() {
    return {"PRICE",
            "price",
            "The price of an option under Heston's model, within the tolerance. Ranges give a range of prices.",
            argument::for_pricing(argument::spot, argument::v0),
            prices,
            price_labels};
}

Function greeks_function() {
    return {"GREEKS",
            "greeks",
            "A labelled table of the price, its error estimate, delta, gamma, theta, vega, vanna and volga.",
            argument::for_pricing(argument::spot, argument::v0),
            greeks,
            [](const Terms&) { return greek_labels(); }};
}

Function boundary_function() {
    return {"BOUNDARY",
            "boundary",
            "A labelled table of the lowest and highest spot at which to exercise early.",
            argument::for_pricing(argument::time, argument::variance),
            boundaries,
            [](const Terms&) { return boundary_labels(); }};
}

Function implied_volatility_function() {
    using namespace argument;
    return {"IMPLIEDVOL",
            "implied_volatility",
            "The Black volatility that gives the price of a European call or put.",
            {vanilla, price, spot, strike, maturity, rd, rf, curves, dividends},
            implied_volatilities,
            volatility_labels};
}

Function chain_function() {
    auto arguments = argument::for_pricing(argument::spot, argument::v0);
    arguments.push_back(argument::quantities);
    return {"CHAIN",
            "chain",
            "A labelled table of prices, Greeks and sensitivities for many options, each with an estimate of its error.",
            arguments,
            chain_values,
            chain_labels};
}

Function chain_volatility_function() {
    using namespace argument;
    return {"CHAINVOL",
            "chain_volatility",
            "The constant volatility that gives the price of a European, American or Bermudan call or put.",
            {vanilla, exercise, quote, spot, strike, maturity, rd, rf, curves, dividends, exercise_times, tolerance,
             first_exercise},
            chain_volatilities,
            volatility_labels};
}

Function calibrate_function() {
    using namespace argument;
    return {"CALIBRATE",
            "calibrate",
            "Fits v0, kappa, theta, sigma and rho to calls and puts. A labelled table of them and of each model price.",
            {vanilla, exercise, quote, spot, strike, maturity, rd, rf, curves, dividends, exercise_times, fit_tolerance,
             first_exercise, weight, parameters},
            calibration,
            calibration_labels};
}

Function risk_function() {
    using namespace argument;
    auto arguments = with_third(amount, for_pricing(spot, v0));
    arguments.push_back(risk_quantities);
    return {"RISK",
            "risk",
            "A labelled table of a book's price, its Greeks, and its derivative in each piece of a curve, each "
            "dividend and each entry of the leverage.",
            arguments,
            book_risk,
            risk_labels,
            true};
}

Function price_at_function() {
    using namespace argument;
    return {"PRICEAT",
            "price_at",
            "The price of an option at a future time, spot and variance. Ranges give a range of prices.",
            with_third(future_time, for_pricing(future_spot, variance)),
            future_prices,
            price_labels};
}

Grid evaluate(const Function& function, const std::vector<Range>& ranges) {
    try {
        const auto [spill, labels, results] = answer(function, ranges);
        if (function.is_book) return table_of_book(labels, results);
        return labels.size() > 1 ? spill.tabulate(labels, results) : spill.arrange(labels[0], results);
    } catch (const Failure& failure) {
        return Grid(failure);
    }
}

Grid explain(const Function& function, const std::vector<Range>& ranges) {
    try {
        auto [spill, labels, results] = answer(function, ranges);
        if (function.is_book) return Grid(reason_of_book(results));
        for (auto& line : results) {
            const auto* failure = std::get_if<Failure>(&line[0]);
            line = {failure ? failure->reason : std::string("OK")};
        }
        return spill.arrange("Reason", results);
    } catch (const Failure& failure) {
        return Grid(failure.reason);
    }
}
