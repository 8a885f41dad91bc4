// The optional ranges, which apply to every option of a call.
#pragma once

#include <functional>
#include <map>

#include "cells.hpp"

struct Curves {
    std::vector<double> until;
    std::map<std::string, std::vector<double>> values;  // By the parameter's name.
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

struct Terms {
    Curves curves;
    Dividends dividends;
    std::optional<Barriers> barriers;
    std::vector<double> exercise_times;
    double tolerance;
    std::optional<double> first_exercise;
    std::vector<double> barrier_times;
    std::optional<Window> barrier_window;
    std::optional<Leverage> leverage;
    std::optional<Quanto> quanto;

    // Whether nothing is fixed in money, so that scaling spot and strike together just scales the price.
    bool scale_with_strike() const;
};

// `range_of` gives the argument of a name, or a blank if the function has none.
Terms read_terms(const std::function<Range(std::string_view name)>& range_of);
