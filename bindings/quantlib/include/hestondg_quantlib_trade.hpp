// QuantLib's models and options in the library's terms. A part of hestondg_quantlib.hpp, not an interface of its own.

#ifndef HESTONDG_QUANTLIB_TRADE_HPP
#define HESTONDG_QUANTLIB_TRADE_HPP

#include <hestondg.hpp>
#include <hestondg_quantlib_curves.hpp>
#include <hestondg_quantlib_leverage.hpp>

#include <ql/exercise.hpp>
#include <ql/instruments/barrieroption.hpp>
#include <ql/instruments/dividendschedule.hpp>
#include <ql/instruments/vanillaoption.hpp>
#include <ql/math/comparison.hpp>
#include <ql/methods/finitedifferences/utilities/fdmquantohelper.hpp>
#include <ql/models/equity/hestonmodel.hpp>
#include <ql/models/equity/piecewisetimedependenthestonmodel.hpp>
#include <ql/settings.hpp>
#include <ql/termstructures/volatility/equityfx/blackvoltermstructure.hpp>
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

/// What QuantLib's engines take beside the model. Either pointer may be null.
struct Extensions {
    ql::ext::shared_ptr<ql::FdmQuantoHelper> quanto;
    ql::ext::shared_ptr<ql::LocalVolTermStructure> leverage;
    double mixing_factor;
};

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

    Market &extend(const Extensions &extensions) {
        for (Piece &piece : parameters[Parameter::Sigma]) piece.value *= extensions.mixing_factor;
        quanto = extensions.quanto;
        leverage = extensions.leverage;
        return *this;
    }

    /// A quanto helper adds its domestic less its foreign rate to the yield.
    double yield_discount(const ql::Date &date) const {
        const double own = dividend_yield->discount(date);
        return quanto ? own * (quanto->rTS_->discount(date) / quanto->fTS_->discount(date)) : own;
    }

    ql::ext::shared_ptr<ql::YieldTermStructure> risk_free, dividend_yield;
    Point point;
    std::map<Parameter, std::vector<Piece>> parameters;
    double horizon = HUGE_VAL;
    ql::ext::shared_ptr<ql::FdmQuantoHelper> quanto;
    ql::ext::shared_ptr<ql::LocalVolTermStructure> leverage;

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

/// A vanilla, a cash-or-nothing or an asset-or-nothing payoff.
struct Pays {
    explicit Pays(const ql::Payoff &payoff) {
        const auto *fixed = dynamic_cast<const ql::CashOrNothingPayoff *>(&payoff);
        asset = dynamic_cast<const ql::AssetOrNothingPayoff *>(&payoff) != nullptr;
        QL_REQUIRE(fixed || asset || dynamic_cast<const ql::PlainVanillaPayoff *>(&payoff),
                   "hestondg cannot price the payoff " << payoff.name()
                                                       << ", only Vanilla, CashOrNothing and AssetOrNothing");
        const auto &striked = static_cast<const ql::StrikedTypePayoff &>(payoff);
        call = striked.optionType() == ql::Option::Call;
        digital = fixed != nullptr;
        strike = striked.strike();
        cash = fixed ? fixed->cashPayoff() : 0;
        QL_REQUIRE(cash >= 0, "hestondg cannot price a cash payoff of " << cash << ": it must be at least 0");
        QL_REQUIRE(strike >= 0, "hestondg cannot price a strike of " << strike << ": it must be at least 0");
    }

    bool nothing() const { return (digital && cash == 0) || (!call && strike == 0); }

    /// The library's name for it.
    Payoff kind() const {
        if (digital) return call ? Payoff::DigitalCall : Payoff::DigitalPut;
        if (asset) return call ? Payoff::AssetCall : Payoff::AssetPut;
        return call ? Payoff::Call : Payoff::Put;
    }

    bool call, digital, asset;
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
        read_dividends(dividends);
        if (market_.quanto) read_quanto(*market_.quanto);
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

    /// Null if there is none, or no time is left for it to act.
    const ql::LocalVolTermStructure *leverage() const { return maturity_ > 0 ? market_.leverage.get() : nullptr; }

    LeverageTable table(int fineness) const {
        return leverage() ? LeverageTable(*leverage(), reach(), fineness) : LeverageTable();
    }

    Model model(const RateFit &rates, const LeverageTable &table) const {
        Model made(0, 0, 1, 1, 1, 0);
        for (const auto &parameter : market_.parameters) made.set_curve(parameter.first, joined(parameter.second));
        made.set_dividends(dividends_);
        rates.apply(made);
        if (market_.quanto) made.set_quanto(fx_volatility_, fx_correlation_);
        table.apply(made);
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
            return {leg(pays_.kind(), strike, pays_.cash, rebate)};
        }
        if (pays_.strike > 0) return {leg(pays_.kind(), pays_.strike, 1, rebate)};
        // The underlying itself. Parity needs every leg to be exercised at the same time.
        if (exercise_ != Exercise::European) return {leg(Payoff::Call, bias = allowed_bias, 1, rebate)};
        return {leg(Payoff::Call, spot, 1, rebate), leg(Payoff::Put, spot, -1, 0),
                leg(Payoff::DigitalCall, spot / remote, spot, 0)};
    }

    /// The numbers that make this the option it is, whatever the market's levels.
    std::vector<double> terms() const {
        std::vector<double> terms = {double(pays_.kind()), pays_.strike,     pays_.cash,              maturity_,
                                     double(exercise_),    first_exercise_,  double(barriers_.knock), barriers_.lower,
                                     barriers_.upper,      barriers_.rebate};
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
        bool close = discounts_.within(other.discounts_, rate * maturity_) &&
                     within(fx_volatility_, other.fx_volatility_) &&
                     std::fabs(other.fx_correlation_ - fx_correlation_) <= correlation;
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
    bool every_day_matters() const { return barriers_.exist() || exercise_ == Exercise::American || leverage(); }

    /// The mean square of the leverage at today's spot, roughly.
    double typical_leverage_squared() const {
        if (!leverage()) return 1;
        const int samples = 8;
        double sum = 0;
        for (int i = 0; i < samples; ++i) {
            sum += std::pow(leverage_at(*leverage(), maturity_ * (i + 0.5) / samples, point().spot), 2);
        }
        return sum / samples;
    }

    Reach reach() const {
        // These floors keep the spots of a table apart, and above 0.
        const double least_deviation = 1e-4, least_share = 0.01;
        double variance = point().variance, carry = 0, left = 1;
        for (const Piece &piece : market_.parameters.at(Parameter::Theta)) variance = std::max(variance, piece.value);
        for (const Sample &at : discounts_.samples) carry = std::max(carry, std::fabs(at.rd_integral - at.rf_integral));
        for (const Dividend &paid : dividends_) left = left * (1 - paid.proportional) - paid.cash / point().spot;
        const double deviation = std::sqrt(typical_leverage_squared() * variance * maturity_);
        return {maturity_, point().spot, carry - std::log(std::max(left, least_share)),
                std::max(deviation, least_deviation)};
    }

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
        if (exercise_ == Exercise::American) contract.set_first_exercise(first_exercise_);
        if (barriers_.exist()) {
            contract.set_barriers(barriers_.knock, barriers_.lower, barriers_.upper, rebate / std::fabs(units));
        }
        const bool digital = payoff == Payoff::DigitalCall || payoff == Payoff::DigitalPut;
        return {contract, units, std::fabs(units) * (digital ? 1 : strike)};
    }

    void read_exercise(const ql::Exercise &exercise) {
        if (exercise.type() == ql::Exercise::European) return;
        const auto *early = dynamic_cast<const ql::EarlyExercise *>(&exercise);
        QL_REQUIRE(!early || !early->payoffAtExpiry(), "hestondg cannot price early exercise with payoffAtExpiry");
        if (exercise.type() == ql::Exercise::American) {
            const ql::Date now = std::max<ql::Date>(today_, ql::Settings::instance().evaluationDate());
            if (exercise.date(0) > now) first_exercise_ = time(exercise.date(0));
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

    void read_quanto(const ql::FdmQuantoHelper &helper) {
        QL_REQUIRE(helper.rTS_ && helper.fTS_ && helper.fxVolTS_,
                   "hestondg was given a quanto helper with a null curve");
        for (const ql::Date &date : {helper.rTS_->referenceDate(), helper.fTS_->referenceDate()}) {
            QL_REQUIRE(date == today_, "hestondg needs one reference date, but the risk-free curve's is "
                                           << today_ << " and one of the quanto helper's is " << date);
        }
        const auto volatility_until = [&](double t) { return helper.fxVolTS_->blackVol(t, helper.exchRateATMlevel_); };
        fx_correlation_ = helper.equityFxCorrelation_;
        if (maturity_ > 0) fx_volatility_ = volatility_until(maturity_);
        for (ql::Date date = today_; date < expiry_; ++date) {
            if (time(date) <= 0) continue;
            const double sooner = volatility_until(time(date));
            QL_REQUIRE(std::fabs(sooner - fx_volatility_) <= 1e-10,
                       "hestondg needs an exchange rate's volatility that is flat in time, but it is "
                           << sooner << " until " << date << " and " << fx_volatility_ << " until the expiry");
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
        const auto yield_discount = [this](const ql::Date &date) { return market_.yield_discount(date); };
        discounts_ = Discounts(*market_.risk_free, yield_discount, dates);
    }

    /// About how far the price can move for each unit of error in the log discount factors. Such an error rescales
    /// the strike and the spot; where the value jumps, it also moves the jump through a density of 1 / deviation.
    double exposure(const ql::Payoff &payoff) const {
        double jump = pays_.asset ? pays_.strike : pays_.cash, variance = point().variance;
        for (const double level : {barriers_.lower, barriers_.upper}) {
            if (level > 0 && level < no_upper_barrier) jump = std::max({jump, payoff(level), barriers_.rebate});
        }
        for (const Piece &piece : market_.parameters.at(Parameter::Theta)) variance = std::min(variance, piece.value);
        variance *= typical_leverage_squared();
        const double size = pays_.digital || pays_.nothing() ? scale() : std::max(pays_.strike, point().spot);
        return size + barriers_.rebate + (jump > 0 ? jump / std::sqrt(variance * maturity_) : 0);
    }

    Market market_;
    ql::Date today_, expiry_;
    double maturity_;
    Pays pays_;
    Barriers barriers_;
    Exercise exercise_ = Exercise::European;
    double first_exercise_ = 0, fx_volatility_ = 0, fx_correlation_ = 0;
    std::vector<double> exercise_times_;
    std::vector<Dividend> dividends_;
    std::set<ql::Date> event_dates_;
    Discounts discounts_;
    double exposure_;
};

} // namespace detail
} // namespace hestondg

#endif
