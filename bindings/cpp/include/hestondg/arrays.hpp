// Rows to the arrays of the C interface, and back. Nothing here is for hosts to name.

#ifndef HESTONDG_ARRAYS_HPP
#define HESTONDG_ARRAYS_HPP

#include <hestondg.h>

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "error.hpp"
#include "types.hpp"

namespace hestondg {

namespace detail {

/// One member of each row, as C wants it.
template <class Row> std::vector<double> column(const std::vector<Row> &rows, double Row::*member) {
    std::vector<double> values;
    values.reserve(rows.size());
    for (const Row &row : rows) values.push_back(row.*member);
    return values;
}

inline void require_size(const std::string &name, std::size_t size, const std::string &other, std::size_t other_size) {
    if (size == other_size) return;
    throw Error(Status::InvalidArgument, "the length of " + name + " is " + std::to_string(size) +
                                             ", but must be that of " + other + ", " + std::to_string(other_size));
}

struct Points {
    explicit Points(const std::vector<Point> &points)
        : n(points.size()), spot(column(points, &Point::spot)), variance(column(points, &Point::variance)) {}
    std::size_t n;
    std::vector<double> spot, variance;
};

struct Quotes {
    explicit Quotes(std::size_t n) : price(n), error_estimate(n) {}

    /// The quotes of a call that returned `status`, if that is a success.
    std::vector<Quote> checked(hestondg_status status) const {
        std::vector<Quote> quotes;
        for (std::size_t i = 0; i < price.size(); ++i) quotes.push_back({price[i], error_estimate[i]});
        if (!converged(status)) throw NotConverged(last_error(), std::move(quotes));
        return quotes;
    }

    std::vector<double> price, error_estimate;
};

} // namespace detail

} // namespace hestondg

#endif
