// Reads one cell as people type it, and refuses what could mean two things.
#pragma once

#include "cells.hpp"

// What a cell should hold, which decides the spellings and the values that it may take.
enum class Kind {
    Payoff,  // A word, read as its HESTONDG_ constant; so are the next four.
    Exercise,
    Knock,
    Quantity,
    RiskQuantity,  // A Quantity, or one that only a book's risk has.
    Parameter,  // A word, read as its place among v0, kappa, theta, sigma and rho.
    Level,   // A spot or a strike.
    Amount,  // Money, from 0 up.
    Time,    // Years from today.
    Rate,
    Variance,  // A variance, or the volatility of variance.
    Factor,    // Above 0.
    Discount,  // What 1 is worth today.
    Number,    // Any number. The library checks its range.
};

// The value of a cell, or a Failure whose reason calls it `name`.
double read(const Cell& cell, Kind kind, const std::string& name);

// Whether a cell is empty, or holds only white space.
bool is_blank(const Cell& cell);
bool row_is_blank(const Range& range, std::size_t row);

// The number of rows, without the blank ones at the end.
std::size_t used_rows(const Range& range);

// Whether a cell is words, as opposed to a value of this kind or a mistyped one.
bool is_heading(const Cell& cell, Kind kind);

// Whether a cell holds one of `spellings`, which are in lower case and separated by '|'. Case, spaces, hyphens,
// underscores and colons do not count.
bool is_spelled(const Cell& cell, std::string_view spellings);

// A cell or a number as a reason shows it.
std::string describe(const Cell& cell);
