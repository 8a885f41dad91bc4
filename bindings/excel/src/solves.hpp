// Answers a list of options with as few solves as will do.
#pragma once

#include "library.hpp"
#include "spill.hpp"

// Each gives one line of results for each request, with a Failure where there is none.
Results prices(const std::vector<Request>& requests, const Terms& terms);
Results future_prices(const std::vector<Request>& requests, const Terms& terms);
Results greeks(const std::vector<Request>& requests, const Terms& terms);
Results boundaries(const std::vector<Request>& requests, const Terms& terms);
Results implied_volatilities(const std::vector<Request>& requests, const Terms& terms);

// What the items of those lines are.
std::vector<std::string> greek_labels();
std::vector<std::string> boundary_labels();
