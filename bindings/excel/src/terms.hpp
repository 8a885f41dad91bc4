// The optional ranges, which apply to every option of a call.
#pragma once

#include <array>
#include <functional>
#include <map>

#include "reading.hpp"

struct Curve {
    // HESTONDG_ZERO_RATES or HESTONDG_DISCOUNT_FACTORS. Without one, each value holds up to its time.
    std::optional<std::int32_t> form;
    std::vector<double> values;
};

struct Curves {
    std::vector<double> time;
    std::map<std::string, Curve> by_parameter;
};

struct Dividends {
    std::vector<double> time, cash, proportional;
};

struct Barriers {
    std::int32_t knock;
    double lower, upper, rebate;
};

struct Window {
    double start, end;
};

// `values` has a row of one value for each spot, for each `until`.
struct Leverage {
    std::vector<double> until, spot, values;
};

struct Quanto {
    double fx_volatility, correlation;
};

// What the user says of one parameter of a calibration.
struct Freedom {
    std::optional<double> start, min, max, fixed;
};

// For v0, kappa, theta, sigma and rho.
using Freedoms = std::array<std::optional<Freedom>, 5>;

struct Terms {
    Curves curves;
    Dividends dividends;
    std::optional<Barriers> barriers;
    std::vector<double> exercise_times;
    std::optional<double> tolerance;
    std::optional<double> first_exercise;
    std::vector<double> barrier_times;
    std::optional<Window> barrier_window;
    std::optional<Leverage> leverage;
    std::optional<Quanto> quanto;
    std::vector<std::int32_t> quantities;
    Freedoms parameters;

    // Whether nothing is fixed in money, so that scaling spot and strike together just scales the price.
    bool scale_with_strike() const;
};

// `range_of` gives the argument of a name, or a blank if the function has none. `of_quantities` says which
// quantities it takes.
Terms read_terms(const std::function<Range(std::string_view name)>& range_of, Kind of_quantities);
