// Answers a list of options as one book, with its risk by bucket.
#pragma once

#include "library.hpp"
#include "spill.hpp"

// Gives a line for each bucket of each quantity. Throws if any position fails, since a partial sum would mislead.
Results book_risk(const std::vector<Request>& requests, const Terms& terms);

// What the items of a line are.
std::vector<std::string> risk_labels(const Terms&);
