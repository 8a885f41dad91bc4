// Fits one model to a list of quotes.
#pragma once

#include "library.hpp"
#include "spill.hpp"

// The weight of each quote when none is given. No cell can hold it.
constexpr double no_weight = -1;

// One line for each request: its model price and its status. The first line also has the parameters.
Results calibration(const std::vector<Request>& requests, const Terms& terms);

// What the items of those lines are.
std::vector<std::string> calibration_labels(const Terms& terms);
