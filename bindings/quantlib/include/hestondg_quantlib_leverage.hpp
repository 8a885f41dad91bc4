// QuantLib's leverage functions as tables. A part of hestondg_quantlib.hpp, not an interface of its own.

#ifndef HESTONDG_QUANTLIB_LEVERAGE_HPP
#define HESTONDG_QUANTLIB_LEVERAGE_HPP

#include <hestondg.hpp>

#include <ql/termstructures/volatility/equityfx/localvoltermstructure.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace hestondg {
namespace detail {

/// The function as QuantLib's own engines read it: flat beyond its last time and its strikes, and at least 0.01.
inline double leverage_at(const QuantLib::LocalVolTermStructure &function, double time, double spot) {
    const double level = std::min(function.maxStrike(), std::max(function.minStrike(), spot));
    const double value = function.localVol(std::min(time, function.maxTime()), level, true);
    QL_REQUIRE(std::isfinite(value), "hestondg needs a finite leverage, but it is "
                                         << value << " at the time " << time << " and the spot " << spot);
    return std::max(0.01, value);
}

/// Where the spot goes in an option's life.
struct Reach {
    double maturity, spot;
    /// How far the carry and the dividends move the logarithm of the spot, and how far chance typically does.
    double drift, deviation;
};

/// A leverage function, sampled. Each `fineness` halves the spacing of the one before, and reaches further out.
class LeverageTable {
public:
    /// No leverage.
    LeverageTable() = default;

    LeverageTable(const QuantLib::LocalVolTermStructure &function, const Reach &reach, int fineness) {
        const int rows = 24 << fineness, spots_each_side = 48 << fineness;
        // The first rows are short, because theta depends on today's leverage itself.
        for (int i = 0; i <= rows; ++i) times_.push_back(reach.maturity * std::pow(double(i) / rows, 1.5));
        const double core = reach.deviation + reach.drift;
        const double widest = std::asinh((reach.drift + (6 + 2 * fineness) * reach.deviation) / core);
        for (int j = -spots_each_side; j <= spots_each_side; ++j) {
            spots_.push_back(reach.spot * std::exp(core * std::sinh(widest * j / spots_each_side)));
        }

        // Even spacing could miss a jump by the same distance twice running, and so hide its error. Each interval is
        // therefore halved until the area between the function and its chord is negligible, along a few lines.
        const double negligible = 1e-6 / std::pow(8, fineness);
        times_ = bisected(times_, negligible, [&](double a, double b, double line) {
            const double spot = reach.spot * std::exp(core * (4 * line - 2));
            const auto along = [&](double time) { return leverage_at(function, time, spot); };
            return bend(along, a, b) * (b - a) / reach.maturity;
        });
        spots_ = bisected(spots_, negligible, [&](double a, double b, double line) {
            const auto along = [&](double spot) { return leverage_at(function, line * reach.maturity, spot); };
            const double distance = std::log(a / reach.spot) / core;
            return bend(along, a, b) * std::log(b / a) / core / std::cosh(distance) / 4;
        });
        require_room(double(times_.size()) * double(spots_.size()), 1e7, "values");
        sample(function);
    }

    /// Another function at the same times and spots.
    LeverageTable moved_to(const QuantLib::LocalVolTermStructure &function) const {
        LeverageTable moved = *this;
        moved.sample(function);
        return moved;
    }

    /// Whether `moved`, which has the same times and spots, is within this share of our values.
    bool is_near(const LeverageTable &moved, double share) const {
        const auto close = [share](double ours, double theirs) { return std::fabs(theirs - ours) <= share * ours; };
        for (std::size_t i = 0; rows_ && i < rows_->size(); ++i) {
            const std::vector<double> &row = (*rows_)[i];
            if (!std::equal(row.begin(), row.end(), (*moved.rows_)[i].begin(), close)) return false;
        }
        return true;
    }

    void apply(Model &model) const {
        if (rows_) model.set_leverage(std::vector<double>(times_.begin() + 1, times_.end()), spots_, *rows_);
    }

private:
    /// For the library's limits on a table.
    static void require_room(double count, double limit, const char *what) {
        QL_REQUIRE(count <= limit, "hestondg cannot sample this leverage function finely enough for the tolerance in "
                                       << long(limit) << ' ' << what);
    }

    template <class Function> static double bend(const Function &function, double a, double b) {
        return std::fabs(function(a) + function(b) - 2 * function((a + b) / 2));
    }

    /// Halves each interval whose `area(start, end, line)`, on average over lines from 0 to 1, is not `negligible`.
    template <class Area>
    static std::vector<double> bisected(const std::vector<double> &knots, double negligible, const Area &area) {
        const int lines = 5;
        std::vector<double> done(1, knots.front()), ends(knots.rbegin(), knots.rend() - 1);
        while (!ends.empty()) {
            const double a = done.back(), b = ends.back(), middle = (a + b) / 2;
            double sum = 0;
            for (int k = 0; k < lines; ++k) sum += area(a, b, (k + 0.5) / lines);
            if (sum > lines * negligible && a < middle && middle < b) {
                ends.push_back(middle);
            } else {
                done.push_back(b);
                ends.pop_back();
                require_room(double(done.size()), 1e5, "times or spots");
            }
        }
        return done;
    }

    /// Reads each row in the middle of its time.
    void sample(const QuantLib::LocalVolTermStructure &function) {
        const auto rows = std::make_shared<std::vector<std::vector<double>>>(times_.size() - 1);
        for (std::size_t i = 0; i < rows->size(); ++i) {
            const double time = (times_[i] + times_[i + 1]) / 2;
            for (const double spot : spots_) (*rows)[i].push_back(leverage_at(function, time, spot));
        }
        rows_ = rows;
    }

    std::vector<double> times_, spots_;
    std::shared_ptr<const std::vector<std::vector<double>>> rows_;
};

} // namespace detail
} // namespace hestondg

#endif
