// QuantLib's yield curves as piecewise-constant rates. A part of hestondg_quantlib.hpp, not an interface of its own.

#ifndef HESTONDG_QUANTLIB_CURVES_HPP
#define HESTONDG_QUANTLIB_CURVES_HPP

#include <hestondg.hpp>

#include <ql/termstructures/yieldtermstructure.hpp>

#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

namespace hestondg {
namespace detail {

/// The integrals of both rates from today to a time.
struct Sample {
    double time, rd_integral, rf_integral;

    double gap_to(const Sample &other) const {
        return std::fabs(rd_integral - other.rd_integral) + std::fabs(rf_integral - other.rf_integral);
    }
};

/// The point at `time` of the line through `a` and `b`.
inline Sample on_chord(const Sample &a, const Sample &b, double time) {
    const double share = (time - a.time) / (b.time - a.time);
    return {time, a.rd_integral + share * (b.rd_integral - a.rd_integral),
            a.rf_integral + share * (b.rf_integral - a.rf_integral)};
}

/// Both curves on the dates that matter. Each is read by date, so their day counts may differ; times are the
/// risk-free curve's.
struct Discounts {
    Discounts() = default;

    /// `yield_discount` gives the dividend yield's discount factor on a date.
    template <class Discount>
    Discounts(const QuantLib::YieldTermStructure &risk_free, const Discount &yield_discount,
              const std::set<QuantLib::Date> &dates)
        : samples(1, Sample{0, 0, 0}) {
        for (const QuantLib::Date &date : dates) {
            const double time = risk_free.timeFromReference(date);
            if (time <= 0) continue;
            // Day counts such as 30/360 give two dates one time.
            if (time <= samples.back().time) samples.pop_back();
            samples.push_back({time, -std::log(risk_free.discount(date)), -std::log(yield_discount(date))});
        }
    }

    /// Whether `other` has the same times, and lies within `gap` at each.
    bool within(const Discounts &other, double gap) const {
        const auto close = [gap](const Sample &a, const Sample &b) { return a.time == b.time && a.gap_to(b) <= gap; };
        return samples.size() == other.samples.size() &&
               std::equal(samples.begin(), samples.end(), other.samples.begin(), close);
    }

    std::vector<Sample> samples;
};

/// Fits both curves with few pieces.
class RateFit {
public:
    /// On each date, the errors of the two log discount factors add up to `allowed_gap` at most.
    RateFit(const Discounts &curves, double allowed_gap) : samples_(curves.samples) {
        choose_knots(std::vector<std::size_t>(samples_.size() > 1, samples_.size() - 1), allowed_gap);
    }

    /// This fit, plus one of how the `curves` differ from those that it was made for. Its own error then cancels
    /// from a difference of prices.
    RateFit moved_to(const Discounts &curves, double allowed_gap) const {
        RateFit moved = *this;
        moved.samples_ = curves.samples;
        for (std::size_t k = 1; k < knots_.size(); ++k) {
            for (std::size_t i = knots_[k - 1] + 1; i < knots_[k]; ++i) {
                const Sample fitted = on_chord(samples_[knots_[k - 1]], samples_[knots_[k]], samples_[i].time);
                moved.samples_[i].rd_integral += fitted.rd_integral - samples_[i].rd_integral;
                moved.samples_[i].rf_integral += fitted.rf_integral - samples_[i].rf_integral;
            }
        }
        moved.gap_ = 0;
        moved.choose_knots(std::vector<std::size_t>(knots_.rbegin(), knots_.rend() - 1), allowed_gap);
        moved.gap_ += gap_;
        return moved;
    }

    void apply(Model &model) const {
        if (knots_.size() < 2) return;
        model.set_curve(Parameter::Rd, pieces(&Sample::rd_integral));
        model.set_curve(Parameter::Rf, pieces(&Sample::rf_integral));
    }

    /// The gap that remains: 0 if the pieces are exact.
    double gap() const { return gap_ > rounding() ? gap_ : 0; }

private:
    /// A gap this small is the rounding of a discount factor, and makes no new piece.
    static double rounding() { return 1e-13; }

    /// How far sample `i` lies from the chord between `first` and `last`.
    double gap_at(std::size_t i, std::size_t first, std::size_t last) const {
        return on_chord(samples_[first], samples_[last], samples_[i].time).gap_to(samples_[i]);
    }

    /// Splits each chord at its worst sample (Douglas and Peucker), which finds a bootstrapped curve's own nodes.
    /// `ends` are the knots to begin with, the last one first.
    void choose_knots(std::vector<std::size_t> ends, double allowed_gap) {
        knots_.assign(1, 0);
        while (!ends.empty()) {
            const std::size_t first = knots_.back(), last = ends.back();
            std::size_t worst = first;
            double worst_gap = 0;
            for (std::size_t i = first + 1; i < last; ++i) {
                const double gap = gap_at(i, first, last);
                if (gap > worst_gap) worst = i, worst_gap = gap;
            }
            if (worst_gap > rounding() && !(worst_gap <= allowed_gap)) {
                ends.push_back(worst);
            } else if (first == 0 && last > 1 && gap_at(1, first, last) > rounding()) {
                ends.push_back(1); // Theta depends on today's rates themselves, not on their average.
            } else {
                gap_ = std::max(gap_, worst_gap);
                knots_.push_back(last);
                ends.pop_back();
            }
        }
    }

    std::vector<Piece> pieces(double Sample::*integral) const {
        std::vector<Piece> curve;
        for (std::size_t k = 1; k < knots_.size(); ++k) {
            const Sample &a = samples_[knots_[k - 1]], &b = samples_[knots_[k]];
            curve.push_back({b.time, (b.*integral - a.*integral) / (b.time - a.time)});
        }
        return curve;
    }

    std::vector<Sample> samples_;
    std::vector<std::size_t> knots_;
    double gap_ = 0;
};

} // namespace detail
} // namespace hestondg

#endif
