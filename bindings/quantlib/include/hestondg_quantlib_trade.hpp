// QuantLib's models and options in the library's terms. A part of hestondg_quantlib.hpp, not an interface of its own.

#ifndef HESTONDG_QUANTLIB_TRADE_HPP
#define HESTONDG_QUANTLIB_TRADE_HPP

#include <hestondg.hpp>
#include <hestondg_quantlib_curves.hpp>

#include <ql/exercise.hpp>
#include <ql/instruments/barrieroption.hpp>
#include <ql/instruments/dividendschedule.hpp>
#include <ql/instruments/vanillaoption.hpp>
#include <ql/math/comparison.hpp>
#include <ql/models/equity/hestonmodel.hpp>
#include <ql/models/equity/piecewisetimedependenthestonmodel.hpp>
#include <ql/settings.hpp>
#include <ql/version.hpp>

#include <map>

// QuantLib 1.30 moved double barriers out of `experimental`, and 1.35 removed the instruments that carry dividends.
#if QL_HEX_VERSION < 0x01300000
#include <ql/experimental/barrieroption/doublebarrieroption.hpp>
#else
#include <ql/instruments/doublebarrieroption.hpp>
#endif
#if QL_HEX_VERSION < 0x01350000
#include <ql/instruments/dividendbarrieroption.hpp>
#include <ql/instruments/dividendvanillaoption.hpp>
#endif

namespace hestondg {
namespace detail {

namespace ql = QuantLib;

#if QL_HEX_VERSION < 0x01350000
QL_DEPRECATED_DISABLE_WARNING
using VanillaArguments = ql::DividendVanillaOption::arguments;
using BarrierArguments = ql::DividendBarrierOption::arguments;
QL_DEPRECATED_ENABLE_WARNING
inline ql::DividendSchedule dividends_of(const VanillaArguments &option) { return option.cashFlow; }
inline ql::DividendSchedule dividends_of(const BarrierArguments &option) { return option.cashFlow; }
#else
using VanillaArguments = ql::VanillaOption::arguments;
using BarrierArguments = ql::BarrierOption::arguments;
#endif
inline ql::DividendSchedule dividends_of(const ql::Option::arguments &) { return {}; }

/// What either kind of model says at one moment.
struct Market {
    explicit Market(const ql::HestonModel &model)
        : risk_free(*model.process()->riskFreeRate()), dividend_yield(*model.process()->dividendYield()),
          point(model.process()->s0()->value(), model.v0()) {
        QL_REQUIRE(model.params().size() == 5,
                   "hestondg cannot price a model with more than Heston's five parameters, such as Bates's with jumps");
        append(1, model.kappa(), model.theta(), model.sigma(), model.rho());
    }

    /// Each parameter is read in the middle of each step of the time grid, as AnalyticPTDHestonEngine reads it.
    explicit Market(const ql::PiecewiseTimeDependentHestonModel &model)
        : risk_free(*model.riskFreeRate()), dividend_yield(*model.dividendYield()), point(model.s0(), model.v0()) {
        const ql::TimeGrid &grid = model.timeGrid();
        QL_REQUIRE(grid.size() > 1, "hestondg needs a time grid of two points or more, but it has " << grid.size());
        for (std::size_t i = 1; i < grid.size(); ++i) {
            const double middle = (grid[i - 1] + grid[i]) / 2;
            append(grid[i], model.kappa(middle), model.theta(middle), model.sigma(middle), model.rho(middle));
        }
        horizon = grid.back();
    }

    ql::ext::shared_ptr<ql::YieldTermStructure> risk_free, dividend_yield;
    Point point;
    std::map<Parameter, std::vector<Piece>> parameters;
    double horizon = HUGE_VAL;

private:
    void append(double until, double kappa, double theta, double sigma, double rho) {
        parameters[Parameter::Kappa].push_back({until, kappa});
        parameters[Parameter::Theta].push_back({until, theta});
        parameters[Parameter::Sigma].push_back({until, sigma});
        parameters[Parameter::Rho].push_back({until, rho});
    }
};

struct Barriers {
    Knock knock;
    double lower, upper, rebate;
    bool exist() const { return knock == Knock::In || lower != 0 || upper != no_upper_barrier; }
};

inline Barriers no_barriers() { return {Knock::Out, 0, no_upper_barrier, 0}; }

inline Barriers barriers_of(const ql::Option::arguments &) { return no_barriers(); }

inline Barriers barriers_of(const ql::BarrierOption::arguments &option) {
    const ql::Barrier::Type type = option.barrierType;
    const Knock knock = type == ql::Barrier::DownIn || type == ql::Barrier::UpIn ? Knock::In : Knock::Out;
    if (type == ql::Barrier::UpIn || type == ql::Barrier::UpOut) return {knock, 0, option.barrier, option.rebate};
    return {knock, option.barrier, no_upper_barrier, option.rebate};
}

inline Barriers barriers_of(const ql::DoubleBarrierOption::arguments &option) {
    const bool in = option.barrierType == ql::DoubleBarrier::KnockIn;
    QL_REQUIRE(in || option.barrierType == ql::DoubleBarrier::KnockOut,
               "hestondg cannot price the double barrier type " << option.barrierType);
    return {in ? Knock::In : Knock::Out, option.barrier_lo, option.barrier_hi, option.rebate};
}

/// A vanilla or a cash-or-nothing payoff.
struct Pays {
    explicit Pays(const ql::Payoff &payoff) {
        const auto *fixed = dynamic_cast<const ql::CashOrNothingPayoff *>(&payoff);
        QL_REQUIRE(fixed || dynamic_cast<const ql::PlainVanillaPayoff *>(&payoff),
                   "hestondg cannot price the payoff " << payoff.name() << ", only Vanilla and CashOrNothing");
        const auto &striked = static_cast<const ql::StrikedTypePayoff &>(payoff);
        call = striked.optionType() == ql::Option::Call;
        digital = fixed != nullptr;
        strike = striked.strike();
        cash = fixed ? fixed->cashPayoff() : 0;
        QL_REQUIRE(cash >= 0, "hestondg cannot price a cash payoff of " << cash << ": it must be at least 0");
        QL_REQUIRE(strike >= 0, "hestondg cannot price a strike of " << strike << ": it must be at least 0");
    }

    bool nothing() const { return (digital && cash == 0) || (!call && strike == 0); }

    bool call, digital;
    double strike, cash;
};

/// So many `units` of a contract that the library knows. Its tolerance is a share of `scale`.
struct Leg {
    Contract contract;
    double units, scale;
};

/// One option in one market.
class Translation {
public:
    Translation(Market market, const ql::Option::arguments &option, const Barriers &barriers,
                const ql::DividendSchedule &dividends)
        : market_(std::move(market)), today_(market_.risk_free->referenceDate()), expiry_(option.exercise->lastDate()),
          maturity_(time(expiry_)), pays_(*option.payoff), barriers_(barriers) {
        QL_REQUIRE(point().spot > 0, "hestondg cannot price at a spot of " << point().spot << ": it must be above 0");
        QL_REQUIRE(market_.dividend_yield->referenceDate() == today_,
                   "hestondg needs one reference date, but the risk-free curve's is "
                       << today_ << " and the dividend curve's is " << market_.dividend_yield->referenceDate());
        QL_REQUIRE(maturity_ <= market_.horizon || ql::close_enough(maturity_, market_.horizon),
                   "hestondg cannot price a maturity of "
                       << maturity_ << ", beyond the model's time grid, which ends at " << market_.horizon);
        // Nobody gives up a rebate for nothing.
        if (!pays_.nothing()) read_exercise(*option.exercise);
        const bool touched = point().spot <= barriers_.lower || point().spot >= barriers_.upper;
        if (barriers_.knock == Knock::In && touched && exercise_ != Exercise::European) barriers_ = no_barriers();
        read_dividends(dividends);
        read_rates();
        // With few dates the fit may as well be exact.
        exposure_ = every_day_matters() ? exposure(*option.payoff) : HUGE_VAL;
    }

    const ql::Date &today() const { return today_; }
    Point point() const { return market_.point; }
    const Discounts &discounts() const { return discounts_; }

    /// What the tolerance is a share of.
    double scale() const {
        if (pays_.nothing()) return barriers_.rebate > 0 ? barriers_.rebate : 1;
        return pays_.digital ? pays_.cash : pays_.strike > 0 ? pays_.strike : point().spot;
    }

    /// The gap in the log discount factors that moves the price by about `error` at most, and the reverse.
    double gap_for(double error) const { return error / exposure_; }
    double error_of(double gap) const { return gap > 0 ? gap * exposure_ : 0; }

    Model model(const RateFit &rates) const {
        Model made(0, 0, 1, 1, 1, 0);
        for (const auto &parameter : market_.parameters) made.set_curve(parameter.first, joined(parameter.second));
        made.set_dividends(dividends_);
        rates.apply(made);
        return made;
    }

    /// Contracts that add up to the option, but for an error of `bias` that is at most `allowed_bias`.
    ///
    /// The library's strikes are above 0 and its digitals pay 1, so other payoffs are built from those.
    std::vector<Leg> legs(double allowed_bias, double &bias) const {
        // A ratio to the spot that no market reaches.
        const double remote = 1e30, spot = point().spot, rebate = barriers_.rebate;
        bias = 0;
        if (pays_.nothing()) return {leg(Payoff::DigitalCall, spot * remote, scale(), rebate)};
        if (pays_.digital) {
            const double strike = pays_.strike > 0 ? pays_.strike : spot / remote;
            return {leg(pays_.call ? Payoff::DigitalCall : Payoff::DigitalPut, strike, pays_.cash, rebate)};
        }
        if (pays_.strike > 0) return {leg(pays_.call ? Payoff::Call : Payoff::Put, pays_.strike, 1, rebate)};
        // The underlying itself. Parity needs every leg to be exercised at the same time.
        if (exercise_ != Exercise::European) return {leg(Payoff::Call, bias = allowed_bias, 1, rebate)};
        return {leg(Payoff::Call, spot, 1, rebate), leg(Payoff::Put, spot, -1, 0),
                leg(Payoff::DigitalCall, spot / remote, spot, 0)};
    }

    /// The numbers that make this the option it is, whatever the market's levels.
    std::vector<double> terms() const {
        std::vector<double> terms = {double(pays_.call),  double(pays_.digital),   pays_.strike,    pays_.cash,
                                     double(exercise_),   double(barriers_.knock), barriers_.lower, barriers_.upper,
                                     barriers_.rebate,    maturity_};
        const auto append = [&terms](const std::vector<double> &times) {
            terms.push_back(double(times.size()));
            terms.insert(terms.end(), times.begin(), times.end());
        };
        append(exercise_times_);
        append(column(dividends_, &Dividend::time));
        append(column(market_.parameters.at(Parameter::Rho), &Piece::until));
        return terms;
    }

    /// Whether `other`, which has the same terms, has parameters, dividends and curves within these limits of ours.
    bool is_near(const Translation &other, double share, double correlation, double rate) const {
        const auto within = [share](double ours, double theirs) { return std::fabs(theirs - ours) <= share * ours; };
        bool close = discounts_.within(other.discounts_, rate * maturity_);
        for (const auto &parameter : market_.parameters) {
            for (std::size_t i = 0; i < parameter.second.size(); ++i) {
                const double ours = parameter.second[i].value;
                const double theirs = other.market_.parameters.at(parameter.first)[i].value;
                const bool is_rho = parameter.first == Parameter::Rho;
                close &= is_rho ? std::fabs(theirs - ours) <= correlation : within(ours, theirs);
            }
        }
        for (std::size_t i = 0; i < dividends_.size(); ++i) {
            close &= within(dividends_[i].cash, other.dividends_[i].cash) &&
                    within(dividends_[i].proportional, other.dividends_[i].proportional);
        }
        return close;
    }

private:
    double time(const ql::Date &date) const { return market_.risk_free->timeFromReference(date); }
    bool every_day_matters() const { return barriers_.exist() || exercise_ == Exercise::American; }

    /// Without the ends at which the value does not change, each of which would cost time steps.
    static std::vector<Piece> joined(const std::vector<Piece> &pieces) {
        std::vector<Piece> fewer;
        for (const Piece &piece : pieces) {
            if (!fewer.empty() && fewer.back().value == piece.value) fewer.pop_back();
            fewer.push_back(piece);
        }
        return fewer;
    }

    Leg leg(Payoff payoff, double strike, double units, double rebate) const {
        Contract contract(payoff, exercise_, strike, maturity_);
        if (exercise_ == Exercise::Bermudan) contract.set_exercise_times(exercise_times_);
        if (barriers_.exist()) {
            contract.set_barriers(barriers_.knock, barriers_.lower, barriers_.upper, rebate / std::fabs(units));
        }
        return {contract, units, std::fabs(units) * (payoff == Payoff::Call || payoff == Payoff::Put ? strike : 1)};
    }

    void read_exercise(const ql::Exercise &exercise) {
        if (exercise.type() == ql::Exercise::European) return;
        const auto *early = dynamic_cast<const ql::EarlyExercise *>(&exercise);
        QL_REQUIRE(!early || !early->payoffAtExpiry(), "hestondg cannot price early exercise with payoffAtExpiry");
        if (exercise.type() == ql::Exercise::American) {
            const ql::Date now = std::max<ql::Date>(today_, ql::Settings::instance().evaluationDate());
            QL_REQUIRE(exercise.date(0) <= now, "hestondg cannot price an American whose earliest exercise date, "
                                                    << exercise.date(0) << ", is after today, " << now);
            exercise_ = Exercise::American;
            return;
        }
        exercise_ = Exercise::Bermudan;
        for (const ql::Date &date : exercise.dates()) {
            if (date < today_) continue;
            exercise_times_.push_back(time(date));
            event_dates_.insert(date);
        }
    }

    void read_dividends(const ql::DividendSchedule &schedule) {
        for (const auto &dividend : schedule) {
            QL_REQUIRE(dividend, "hestondg was given a null dividend");
            const ql::Date date = dividend->date();
            if (date < today_ || date > expiry_) continue;
            const auto *fraction = dynamic_cast<const ql::FractionalDividend *>(dividend.get());
            if (fraction && fraction->nominal() == ql::Null<ql::Real>()) {
                dividends_.emplace_back(time(date), 0, fraction->rate());
            } else {
                dividends_.emplace_back(time(date), dividend->amount());
            }
            event_dates_.insert(date);
        }
    }

    void read_rates() {
        std::set<ql::Date> dates = event_dates_;
        dates.insert(expiry_);
        // The first day on which time has passed gives today's rates, for theta. That need not be tomorrow.
        for (ql::Date date = today_; date < expiry_; ++date) {
            dates.insert(date);
            if (!every_day_matters() && time(date) > 0) break;
        }
        discounts_ = Discounts(*market_.risk_free, *market_.dividend_yield, dates);
    }

    /// About how far the price can move for each unit of error in the log discount factors. Such an error rescales
    /// the strike and the spot; where the value jumps, it also moves the jump through a density of 1 / deviation.
    double exposure(const ql::Payoff &payoff) const {
        double jump = pays_.cash, variance = point().variance;
        for (const double level : {barriers_.lower, barriers_.upper}) {
            if (level > 0 && level < no_upper_barrier) jump = std::max({jump, payoff(level), barriers_.rebate});
        }
        for (const Piece &piece : market_.parameters.at(Parameter::Theta)) variance = std::min(variance, piece.value);
        const double size = pays_.digital || pays_.nothing() ? scale() : std::max(pays_.strike, point().spot);
        return size + barriers_.rebate + (jump > 0 ? jump / std::sqrt(variance * maturity_) : 0);
    }

    Market market_;
    ql::Date today_, expiry_;
    double maturity_;
    Pays pays_;
    Barriers barriers_;
    Exercise exercise_ = Exercise::European;
    std::vector<double> exercise_times_;
    std::vector<Dividend> dividends_;
    std::set<ql::Date> event_dates_;
    Discounts discounts_;
    double exposure_;
};

} // namespace detail
} // namespace hestondg

#endif
