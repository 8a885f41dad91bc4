// The engines inside the real QuantLib, against its own engines and published prices.

#include <hestondg_quantlib.hpp>

#include <ql/experimental/barrieroption/analyticdoublebarrierbinaryengine.hpp>
#include <ql/experimental/barrieroption/analyticdoublebarrierengine.hpp>
#include <ql/models/equity/batesmodel.hpp>
#include <ql/pricingengines/barrier/analyticbarrierengine.hpp>
#include <ql/pricingengines/barrier/analyticbinarybarrierengine.hpp>
#include <ql/pricingengines/barrier/fdhestonbarrierengine.hpp>
#include <ql/pricingengines/blackformula.hpp>
#include <ql/pricingengines/vanilla/analyticdigitalamericanengine.hpp>
#include <ql/pricingengines/vanilla/analyticeuropeanengine.hpp>
#include <ql/pricingengines/vanilla/analytichestonengine.hpp>
#include <ql/pricingengines/vanilla/analyticptdhestonengine.hpp>
#include <ql/pricingengines/vanilla/fdhestonvanillaengine.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/volatility/equityfx/blackvariancecurve.hpp>
#include <ql/termstructures/volatility/equityfx/fixedlocalvolsurface.hpp>
#include <ql/termstructures/volatility/equityfx/localconstantvol.hpp>
#include <ql/termstructures/yield/discountcurve.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/termstructures/yield/forwardcurve.hpp>
#include <ql/termstructures/yield/zerocurve.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/calendars/weekendsonly.hpp>
#include <ql/time/daycounters/actual360.hpp>
#include <ql/time/daycounters/business252.hpp>
#include <ql/time/daycounters/thirty360.hpp>

#include <random>

#include "check.hpp"

using namespace QuantLib;
using ext::make_shared;
using hestondg::BarrierEngine;
using hestondg::DoubleBarrierEngine;
using hestondg::VanillaEngine;

namespace {

const Date today(15, January, 2025), expiry = today + 360;
/// The default tolerance at a strike of 100.
const Real allowed = 1e-3;

using Curve = ext::shared_ptr<YieldTermStructure>;

Curve flat(Rate rate, const DayCounter &days = Actual360(), const Date &reference = today) {
    return make_shared<FlatForward>(reference, rate, days);
}

/// A curve whose forward rate changes every day, and jumps at the node.
Curve sloped(Rate first, Rate middle, Rate last, const DayCounter &days) {
    return ext::make_shared<ZeroCurve>(std::vector<Date>{today, today + 150, today + 800},
                                       std::vector<Rate>{first, middle, last}, days);
}

struct Market {
    explicit Market(Real v0 = 0.05, Real kappa = 2, Real theta = 0.06, Real sigma = 0.5, Real rho = -0.6)
        : model(make_shared<HestonModel>(
              make_shared<HestonProcess>(rate, yield, Handle<Quote>(spot), v0, kappa, theta, sigma, rho))) {}

    /// The market in which Heston's model is Black and Scholes's, at a volatility of 25%.
    static Market lognormal() { return Market(0.0625, 1, 0.0625, 1e-6, 0); }

    ext::shared_ptr<BlackScholesMertonProcess> black_scholes() const {
        const Handle<BlackVolTermStructure> volatility(
            make_shared<BlackConstantVol>(today, NullCalendar(), 0.25, Actual360()));
        return make_shared<BlackScholesMertonProcess>(Handle<Quote>(spot), yield, rate, volatility);
    }

    ext::shared_ptr<SimpleQuote> spot = make_shared<SimpleQuote>(100);
    RelinkableHandle<YieldTermStructure> rate{flat(0.04)}, yield{flat(0.01)};
    ext::shared_ptr<HestonModel> model;
};

const auto put = make_shared<PlainVanillaPayoff>(Option::Put, 100);
const auto call = make_shared<PlainVanillaPayoff>(Option::Call, 100);
const auto european = make_shared<EuropeanExercise>(expiry);
const auto american = make_shared<AmericanExercise>(today, expiry);

template <class Engine, class... Arguments> Real npv(Instrument &option, const Arguments &...arguments) {
    option.setPricingEngine(ext::make_shared<Engine>(arguments...));
    return option.NPV();
}

/// QuantLib's finite differences, whose error in time is of first order, extrapolated from two grids.
Real finite_differences(Instrument &option, const Market &market) {
    const auto on = [&](Size steps) { return npv<FdHestonVanillaEngine>(option, market.model, steps, 200, 40, 0); };
    return 2 * on(180) - on(90);
}

/// The model's parameters, in QuantLib's order.
enum Place { Theta, Kappa, Sigma, Rho, V0 };

void shift(CalibratedModel &model, Size place, Real by) {
    Array parameters = model.params();
    parameters[place] += by;
    model.setParams(parameters);
}

ext::shared_ptr<VanillaEngine> keeping_engine(const Market &market) {
    const auto engine = make_shared<VanillaEngine>(market.model);
    engine->keepMesh();
    return engine;
}

using Leverage = ext::shared_ptr<LocalVolTermStructure>;
const hestondg::Settings defaults;

/// Any function of the time and the spot.
struct Formula : LocalVolTermStructure {
    explicit Formula(std::function<Real(Time, Real)> given)
        : LocalVolTermStructure(today, NullCalendar(), Following, Actual360()), formula(std::move(given)) {}
    Date maxDate() const override { return expiry; }
    Real minStrike() const override { return 0; }
    Real maxStrike() const override { return QL_MAX_REAL; }
    Volatility localVolImpl(Time time, Real spot) const override { return formula(time, spot); }
    std::function<Real(Time, Real)> formula;
};

Leverage formula(std::function<Real(Time, Real)> given) { return ext::make_shared<Formula>(std::move(given)); }

/// A smile that flattens, and whose times and strikes end within the option's reach.
Leverage smile() {
    const std::vector<Real> values = {1.5, 1.3, 1.15, 1.1, 1, 1.05, 0.9, 0.95, 1.1, 1};
    return ext::make_shared<FixedLocalVolSurface>(today, std::vector<Time>{0.1, 0.7},
                                                  std::vector<Real>{60, 85, 100, 115, 150},
                                                  ext::make_shared<Matrix>(5, 2, values.begin(), values.end()),
                                                  Actual360());
}

ext::shared_ptr<FdmQuantoHelper> quanto(const ext::shared_ptr<Quote> &volatility, Real correlation) {
    const auto surface = make_shared<BlackConstantVol>(today, NullCalendar(), Handle<Quote>(volatility), Actual360());
    return make_shared<FdmQuantoHelper>(flat(0.04), sloped(0.01, 0.02, 0.03, Actual360()), surface, correlation, 1.3);
}

} // namespace

TEST(americans_match_the_published_values) {
    Market market(0.0625, 5, 0.16, 0.9, 0.1);
    market.rate.linkTo(flat(0.1));
    market.yield.linkTo(flat(0));
    VanillaOption option(make_shared<PlainVanillaPayoff>(Option::Put, 10), make_shared<AmericanExercise>(today + 90));
    option.setPricingEngine(make_shared<VanillaEngine>(market.model));
    Real spot = 8;
    for (const Real published : {2.000000, 1.107621, 0.520030, 0.213677, 0.082044}) {
        market.spot->setValue(spot++);
        CHECK_NEAR(option.NPV(), published, 1e-4);
        CHECK(option.errorEstimate() <= 1e-4);
    }
}

TEST(it_reprices_when_a_quote_a_curve_or_the_model_moves) {
    Market market;
    VanillaOption ours(put, european), theirs(put, european);
    ours.setPricingEngine(make_shared<VanillaEngine>(market.model));
    theirs.setPricingEngine(make_shared<AnalyticHestonEngine>(market.model));
    Real before = ours.NPV();
    const auto check_it_followed = [&] {
        CHECK(std::fabs(ours.NPV() - before) > 0.1);
        CHECK_NEAR(before = ours.NPV(), theirs.NPV(), allowed);
    };
    market.spot->setValue(93);
    check_it_followed();
    market.rate.linkTo(flat(0.08));
    check_it_followed();
    Array parameters = market.model->params();
    parameters[0] = parameters[4] = 0.1;
    market.model->setParams(parameters);
    check_it_followed();
}

TEST(day_counts_may_differ) {
    const std::vector<DayCounter> counts = {Actual360(), Actual365Fixed(), Thirty360(Thirty360::BondBasis)};
    for (const DayCounter &rate_days : counts) {
        for (const DayCounter &yield_days : counts) {
            Market market;
            market.rate.linkTo(sloped(0.06, 0.08, 0.09, rate_days));
            market.yield.linkTo(sloped(0.05, 0.04, 0.06, yield_days));
            VanillaOption option(call, make_shared<EuropeanExercise>(Date(31, March, 2026)));
            CHECK_NEAR(npv<VanillaEngine>(option, market.model), npv<AnalyticHestonEngine>(option, market.model),
                       allowed);
        }
    }
}

TEST(greeks_have_quantlibs_units) {
    // With next to no mean reversion, sqrt(v0) is the volatility of the whole life.
    Market market(0.0625, 1e-8, 0.0625, 1e-6, 0);
    for (const ext::shared_ptr<StrikedTypePayoff> &payoff : std::vector<ext::shared_ptr<StrikedTypePayoff>>{
             put, make_shared<CashOrNothingPayoff>(Option::Call, 110, 40)}) {
        VanillaOption ours(payoff, european), theirs(payoff, european);
        const auto engine = make_shared<VanillaEngine>(market.model, 1e-6);
        ours.setPricingEngine(engine);
        CHECK_NEAR(ours.NPV(), npv<AnalyticEuropeanEngine>(theirs, market.black_scholes()), 1e-4);
        CHECK_THROWS(Error, "rho not provided", ours.rho());
        engine->enableRateSensitivities();
        for (const auto greek :
             {&VanillaOption::delta, &VanillaOption::gamma, &VanillaOption::theta, &VanillaOption::thetaPerDay,
              &VanillaOption::vega, &VanillaOption::rho, &VanillaOption::dividendRho}) {
            CHECK_NEAR((ours.*greek)() / (theirs.*greek)(), 1, 2e-3);
        }
        CHECK_NEAR(ours.result<Real>("varianceVega") / theirs.vega(), 2, 4e-3);
    }
}

TEST(theta_uses_todays_rates) {
    Market market = Market::lognormal();
    market.rate.linkTo(ext::make_shared<DiscountCurve>(std::vector<Date>{today, today + 90, expiry},
                                                       std::vector<Real>{1, std::exp(-0.1 / 4), 0.97}, Actual360()));
    VanillaOption option(put, european);
    const Real value = npv<VanillaEngine>(option, market.model);
    const Real by_the_equation = 0.1 * value - (0.1 - 0.01) * 100 * option.delta() - 0.0625 * 1e4 * option.gamma() / 2;
    CHECK_NEAR(option.theta(), by_the_equation, 1e-2);
}

TEST(theta_uses_todays_rates_when_no_time_passes_until_tomorrow) {
    const SavedSettings saved;
    const std::vector<std::pair<Date, DayCounter>> cases = {{Date(30, January, 2025), Thirty360(Thirty360::BondBasis)},
                                                            {Date(18, January, 2025), Business252(WeekendsOnly())}};
    for (const auto &[day, days] : cases) {
        CHECK(days.yearFraction(day, day + 1) == 0);
        Settings::instance().evaluationDate() = day;
        Market market = Market::lognormal();
        market.yield.linkTo(flat(0, days, day));
        market.rate.linkTo(ext::make_shared<ForwardCurve>(std::vector<Date>{day, day + 90, day + 400},
                                                          std::vector<Rate>{0.1, 0.1, 0.01}, days));
        VanillaOption option(put, make_shared<EuropeanExercise>(day + 365));
        const Real value = npv<VanillaEngine>(option, market.model);
        CHECK_NEAR(option.theta(), 0.1 * value - 0.1 * 100 * option.delta() - 0.0625 * 1e4 * option.gamma() / 2, 1e-2);
    }
}

TEST(intraday_dates_do_not_read_past_the_expiry) {
#ifdef QL_HIGH_RESOLUTION_DATE
    const SavedSettings saved;
    const Date now(15, January, 2025, 9, 0, 0);
    Settings::instance().evaluationDate() = now;
    for (const Date &end : {Date(15, January, 2025, 17, 0, 0), Date(15, April, 2025, 17, 0, 0)}) {
        Market market;
        market.yield.linkTo(flat(0, Actual360(), now));
        market.rate.linkTo(ext::make_shared<ZeroCurve>(std::vector<Date>{now, end}, std::vector<Rate>{0.03, 0.05},
                                                       Actual360()));
        // Without dividends a call is never exercised early.
        VanillaOption early(call, make_shared<AmericanExercise>(now, end));
        VanillaOption late(call, make_shared<EuropeanExercise>(end));
        const Real exact = npv<AnalyticHestonEngine>(late, market.model, 1e-10, 100000);
        CHECK_NEAR(npv<VanillaEngine>(early, market.model), exact, allowed);
        CHECK_NEAR(npv<VanillaEngine>(late, market.model), exact, allowed);
    }
#else
    std::puts("  not run: this QuantLib was built without intraday dates");
#endif
}

TEST(curves_may_be_dated_before_the_evaluation_date) {
    Market market;
    market.rate.linkTo(flat(0.04, Actual360(), today - 10));
    market.yield.linkTo(flat(0.01, Actual360(), today - 10));
    // QuantLib's own engine values both at the curves' date, with exercise from then on.
    VanillaOption option(put, american), earlier(put, make_shared<AmericanExercise>(today - 10, expiry));
    const auto theirs = [&](Instrument &any) { return npv<FdHestonVanillaEngine>(any, market.model, 20, 40, 20); };
    CHECK(theirs(option) == theirs(earlier));
    CHECK(npv<VanillaEngine>(option, market.model) == npv<VanillaEngine>(earlier, market.model));
}

TEST(an_american_follows_the_shape_of_the_curves) {
    Market market;
    market.rate.linkTo(sloped(0.10, 0.07, 0.0, Actual360()));
    market.yield.linkTo(sloped(0.0, 0.01, 0.03, Actual360()));
    VanillaOption option(put, american);
    const Real tight = npv<VanillaEngine>(option, market.model, 1e-6);
    const Real loose = npv<VanillaEngine>(option, market.model, 1e-4);
    CHECK(option.errorEstimate() <= 1e-2);
    CHECK_NEAR(loose, tight, option.errorEstimate() + 1e-4);
    CHECK_NEAR(tight, finite_differences(option, market), 5e-3);
}

TEST(bermudans_and_dividends_match_finite_differences) {
    Market market;
    VanillaOption bermudan(
        put, ext::make_shared<BermudanExercise>(std::vector<Date>{today - 30, today + 120, today + 240, expiry}));
    CHECK_NEAR(npv<VanillaEngine>(bermudan, market.model), finite_differences(bermudan, market), 5e-3);

    const std::vector<Date> dates = {today - 10, today + 72, today + 252};
    const std::vector<Real> amounts = {9, 1.5, 2.5};
    DividendVanillaOption paying(call, american, dates, amounts);
    DividendVanillaOption still_to_pay(call, american, {dates[1], dates[2]}, {amounts[1], amounts[2]});
    CHECK_NEAR(npv<VanillaEngine>(paying, market.model), finite_differences(still_to_pay, market), 5e-3);
    VanillaOption plain(call, american);
    CHECK(npv<VanillaEngine>(plain, market.model, DividendVector(dates, amounts)) == paying.NPV());
}

TEST(the_builder_makes_the_same_engine) {
    Market market;
    VanillaOption option(call, american);
    const Real direct = npv<VanillaEngine>(option, market.model, DividendVector({today + 72}, {2}), 1e-4);
    option.setPricingEngine(
        hestondg::MakeVanillaEngine(market.model).withCashDividends({today + 72}, {2}).withTolerance(1e-4));
    CHECK(option.NPV() == direct);
    option.setPricingEngine(hestondg::MakeVanillaEngine(market.model).withKeptMesh());
    const Real built = option.NPV();
    option.setPricingEngine(keeping_engine(market));
    CHECK(option.NPV() == built);
}

TEST(parameters_may_depend_on_time) {
    Market market;
    const std::vector<Time> times = {0.25, 0.6, 2};
    const auto steps = [](Real first, Real second, Real third) {
        PiecewiseConstantParameter parameter({0.25, 0.6});
        Size i = 0;
        for (const Real value : {first, second, third}) parameter.setParam(i++, value);
        return parameter;
    };
    const auto model = make_shared<PiecewiseTimeDependentHestonModel>(
        market.rate, market.yield, Handle<Quote>(market.spot), 0.05, steps(0.04, 0.09, 0.06), steps(1, 1, 3),
        steps(0.3, 0.7, 0.5), steps(-0.8, -0.2, -0.5), TimeGrid(times.begin(), times.end()));
    VanillaOption ours(put, european), theirs(put, european), early(put, american);
    const Real before = npv<VanillaEngine>(ours, model);
    CHECK_NEAR(before, npv<AnalyticPTDHestonEngine>(theirs, model), allowed);
    CHECK(npv<VanillaEngine>(early, model) > before + 0.1);
    shift(*model, 1, 0.05);
    CHECK(ours.NPV() > before + 0.1);
    CHECK_NEAR(ours.NPV(), theirs.NPV(), allowed);

    BarrierOption in(Barrier::DownIn, 80, 0, put, european), out(Barrier::DownOut, 80, 0, put, european);
    CHECK_NEAR(npv<BarrierEngine>(in, model) + npv<BarrierEngine>(out, model), theirs.NPV(), 2 * allowed);
    VanillaOption too_long(put, make_shared<EuropeanExercise>(today + 721));
    CHECK_THROWS(Error, "beyond the model's time grid", npv<VanillaEngine>(too_long, model));
}

TEST(a_kept_mesh_gives_gamma_from_bumps_of_the_spot) {
    std::mt19937 random(1);
    const auto draw = [&](Real low, Real high) { return low + (high - low) * Real(random()) / 4294967296.0; };
    int noisy[2] = {0, 0};
    for (int i = 0; i < 300; ++i) {
        const Real v0 = draw(0.02, 0.12), kappa = draw(1, 4), theta = draw(0.02, 0.12), sigma = draw(0.2, 0.8);
        Market market(v0, kappa, theta, sigma, draw(-0.8, 0));
        const Real spot = draw(90, 115), bump = 0.01;
        VanillaOption option(put, make_shared<AmericanExercise>(today, today + Integer(draw(90, 720))));
        Real prices[2];
        for (const bool kept : {false, true}) {
            option.setPricingEngine(hestondg::MakeVanillaEngine(market.model).withKeptMesh(kept));
            const auto at = [&](Real level) { return market.spot->setValue(level), option.NPV(); };
            prices[kept] = at(spot);
            const Real gamma = option.gamma(), sides = at(spot + bump) + at(spot - bump);
            noisy[kept] += std::fabs((sides - 2 * prices[kept]) / (bump * bump) - gamma) > 0.1 * gamma + 1e-6;
        }
        CHECK_NEAR(prices[true], prices[false], 2 * allowed);
    }
    std::printf("  gamma is over 10%% off in %d of 300 on fresh meshes, and in %d on kept ones\n", noisy[0], noisy[1]);
    CHECK(noisy[true] == 0);
}

TEST(a_kept_mesh_gives_slopes_from_bumps_of_parameters_and_curves) {
    Market market;
    // The forward rate from day 100 to day 200 is bumped alone, or with all the others.
    const auto set_rates = [&](Real bucket, Real parallel) {
        const Curve base = sloped(0.03, 0.05, 0.06, Actual360());
        std::vector<Date> dates;
        std::vector<Real> discounts;
        for (Integer day = 0; day <= 360; ++day) {
            dates.push_back(today + day);
            const Real bump = (bucket * std::clamp(day - 100, 0, 100) + parallel * day) / 360;
            discounts.push_back(base->discount(dates.back()) * std::exp(-bump));
        }
        market.rate.linkTo(ext::make_shared<DiscountCurve>(dates, discounts, Actual360()));
    };
    set_rates(0, 0);
    VanillaOption option(put, american), tight(put, american);
    option.setPricingEngine(keeping_engine(market));
    tight.setPricingEngine(make_shared<VanillaEngine>(market.model, 1e-6));
    const Real base = option.NPV();
    const auto check_slope = [&](const std::function<void(Real)> &move, Real small, Real large) {
        const auto moved = [&](Instrument &priced, Real by) {
            move(by);
            return priced.NPV();
        };
        const Real slope = (moved(option, small) - base) / small, up = moved(tight, large);
        CHECK_NEAR(slope / ((up - moved(tight, -large)) / (2 * large)), 1, 0.02);
        CHECK(moved(option, 0) == base);
    };
    const Array parameters = market.model->params();
    for (const Place place : {Theta, Kappa, Sigma, Rho, V0}) {
        const auto move = [&](Real by) {
            market.model->setParams(parameters);
            shift(*market.model, place, by * parameters[place]);
        };
        check_slope(move, 1e-3, 0.1);
    }
    check_slope([&](Real by) { set_rates(0, by); }, 1e-4, 5e-3);
    check_slope([&](Real by) { set_rates(by, 0); }, 1e-4, 5e-3);
}

TEST(a_kept_mesh_follows_any_move_and_any_option) {
    const SavedSettings saved;
    Market market;
    const auto engine = keeping_engine(market);
    VanillaOption first(put, american), second(call, european), fresh_first(put, american), exact(call, european);
    first.setPricingEngine(engine);
    second.setPricingEngine(engine);
    fresh_first.setPricingEngine(make_shared<VanillaEngine>(market.model, 1e-6));
    exact.setPricingEngine(make_shared<AnalyticHestonEngine>(market.model));
    const auto check_prices = [&] {
        CHECK_NEAR(first.NPV(), fresh_first.NPV(), 1.1 * allowed);
        CHECK_NEAR(second.NPV(), exact.NPV(), allowed);
    };
    check_prices();
    market.spot->setValue(100.01);
    const Real bumped = first.NPV();
    for (const Real spot : {102.0, 98.0, 60.0, 150.0, 100.01}) {
        market.spot->setValue(spot);
        check_prices();
    }
    CHECK(first.NPV() == bumped);
    // First to the edge of the small moves, and then beyond it.
    for (int twice = 0; twice < 2; ++twice) {
        shift(*market.model, Sigma, 0.05);
        shift(*market.model, Rho, -0.05);
        shift(*market.model, V0, 0.0125);
        market.rate.linkTo(flat(0.0425 + 0.05 * twice));
        check_prices();
    }
    Settings::instance().evaluationDate() = today + 30;
    market.rate.linkTo(flat(0.04, Actual360(), today + 30));
    market.yield.linkTo(flat(0.01, Actual360(), today + 30));
    check_prices();
}

TEST(a_kept_mesh_serves_both_sides_of_a_barrier) {
    Market market;
    for (const auto &exercise : std::vector<ext::shared_ptr<Exercise>>{european, american}) {
        for (const Barrier::Type type : {Barrier::DownOut, Barrier::DownIn}) {
            BarrierOption kept(type, 90, 1, put, exercise), fresh(type, 90, 1, put, exercise);
            const auto engine = make_shared<BarrierEngine>(market.model, 1e-4);
            engine->keepMesh();
            kept.setPricingEngine(engine);
            for (const Real spot : {89.5, 90.5, 90.0}) {
                market.spot->setValue(spot);
                CHECK_NEAR(kept.NPV(), npv<BarrierEngine>(fresh, market.model, 1e-4), 2e-2);
            }
        }
    }
}

TEST(a_fractional_dividend_scales_the_spot) {
    Market market;
    VanillaOption option(call, european);
    const DividendSchedule dividends = {make_shared<FractionalDividend>(0.05, today + 100),
                                        make_shared<FixedDividend>(5, expiry + 1)};
    const Real ours = npv<VanillaEngine>(option, market.model, dividends);
    market.spot->setValue(95);
    CHECK_NEAR(ours, npv<AnalyticHestonEngine>(option, market.model), allowed);
}

TEST(barriers_match_closed_forms_in_the_lognormal_limit) {
    Market market = Market::lognormal();
    for (const Barrier::Type type : {Barrier::DownIn, Barrier::DownOut, Barrier::UpIn, Barrier::UpOut}) {
        const bool down = type == Barrier::DownIn || type == Barrier::DownOut;
        BarrierOption option(type, down ? 80 : 130, 3, down ? put : call, european);
        CHECK_NEAR(npv<BarrierEngine>(option, market.model), npv<AnalyticBarrierEngine>(option, market.black_scholes()),
                   allowed);
    }
    for (const DoubleBarrier::Type type : {DoubleBarrier::KnockIn, DoubleBarrier::KnockOut}) {
        DoubleBarrierOption option(type, 70, 140, 0, call, european);
        CHECK_NEAR(npv<DoubleBarrierEngine>(option, market.model),
                   npv<AnalyticDoubleBarrierEngine>(option, market.black_scholes()), allowed);
    }
    VanillaOption one_touch(make_shared<CashOrNothingPayoff>(Option::Call, 120, 100), american);
    CHECK_NEAR(npv<VanillaEngine>(one_touch, market.model),
               npv<AnalyticDigitalAmericanEngine>(one_touch, market.black_scholes()), allowed);
}

TEST(strikes_and_cash_may_be_zero) {
    Market market = Market::lognormal();
    const auto cash = [](Option::Type type, Real strike, Real amount) {
        return make_shared<CashOrNothingPayoff>(type, strike, amount);
    };
    const auto no_touch = [&](DoubleBarrier::Type type) {
        DoubleBarrierOption option(type, 70, 140, 0, cash(Option::Call, 0, 1), european);
        CHECK_NEAR(npv<DoubleBarrierEngine>(option, market.model),
                   npv<AnalyticDoubleBarrierBinaryEngine>(option, market.black_scholes()), 1e-5);
    };
    no_touch(DoubleBarrier::KnockOut);
    no_touch(DoubleBarrier::KnockIn);

    const auto asset = make_shared<PlainVanillaPayoff>(Option::Call, 0);
    for (const Barrier::Type type : {Barrier::DownIn, Barrier::DownOut, Barrier::UpIn, Barrier::UpOut}) {
        const auto value = [&](const ext::shared_ptr<StrikedTypePayoff> &payoff, Real rebate, bool ours) {
            BarrierOption option(type, type == Barrier::DownIn || type == Barrier::DownOut ? 80 : 130, rebate, payoff,
                                 european);
            return ours ? npv<BarrierEngine>(option, market.model)
                        : npv<AnalyticBarrierEngine>(option, market.black_scholes());
        };
        // QuantLib's formula wants a strike above 0.
        const auto nearly_asset = make_shared<PlainVanillaPayoff>(Option::Call, 1e-9);
        const Real rebate_alone = value(call, 3, false) - value(call, 0, false);
        CHECK_NEAR(value(asset, 3, true), value(nearly_asset, 3, false), allowed);
        CHECK_NEAR(value(cash(Option::Put, 100, 0), 3, true), rebate_alone, 3e-5);
        CHECK_NEAR(value(make_shared<PlainVanillaPayoff>(Option::Put, 0), 3, true), rebate_alone, 3e-5);
        CHECK_NEAR(value(cash(Option::Call, 100, 0), 0, true), 0, 1e-5);
    }
    VanillaOption forward(asset, european), at_once(asset, american), bond(cash(Option::Call, 0, 7), european);
    CHECK_NEAR(npv<VanillaEngine>(forward, market.model), 100 * std::exp(-0.01), allowed);
    CHECK_NEAR(forward.delta(), std::exp(-0.01), 1e-4);
    CHECK_NEAR(npv<VanillaEngine>(at_once, market.model), 100, allowed);
    CHECK(std::fabs(at_once.NPV() - 100) <= at_once.errorEstimate() + 1e-12);
    CHECK_NEAR(npv<VanillaEngine>(bond, market.model), 7 * std::exp(-0.04), 7e-5);
}

TEST(barriers_match_the_reference_table_and_finite_differences) {
    Market market;
    market.spot->setValue(92);
    BarrierOption option(Barrier::DownOut, 75, 2, call, european);
    CHECK_NEAR(npv<BarrierEngine>(option, market.model), 6.04275414, allowed); // down_and_out in contracts.csv
    DividendBarrierOption paying(Barrier::DownOut, 75, 0, call, european, {today + 180}, {2.0});
    CHECK_NEAR(npv<BarrierEngine>(paying, market.model), npv<FdHestonBarrierEngine>(paying, market.model, 100, 200, 40),
               1e-2);
    BarrierOption digital(Barrier::DownOut, 95, 2, make_shared<CashOrNothingPayoff>(Option::Call, 100, 40), european);
    CHECK_NEAR(npv<BarrierEngine>(digital, market.model), 2, 1e-12);
}

TEST(asset_payoffs_match_closed_forms_in_the_lognormal_limit) {
    Market market = Market::lognormal();
    const auto black_scholes = market.black_scholes();
    for (const Option::Type type : {Option::Call, Option::Put}) {
        const auto asset = make_shared<AssetOrNothingPayoff>(type, type == Option::Call ? 110 : 90);
        VanillaOption late(asset, european), touch(asset, american);
        CHECK_NEAR(npv<VanillaEngine>(late, market.model), npv<AnalyticEuropeanEngine>(late, black_scholes), allowed);
        CHECK_NEAR(npv<VanillaEngine>(touch, market.model), npv<AnalyticDigitalAmericanEngine>(touch, black_scholes),
                   allowed);
        // QuantLib's formula wants a European to be written as an American that pays at expiry.
        BarrierOption ours(Barrier::DownOut, 80, 0, asset, european);
        BarrierOption theirs(Barrier::DownOut, 80, 0, asset, make_shared<AmericanExercise>(today, expiry, true));
        CHECK_NEAR(npv<BarrierEngine>(ours, market.model), npv<AnalyticBinaryBarrierEngine>(theirs, black_scholes),
                   allowed);
    }
}

TEST(an_american_waits_for_its_earliest_date) {
    Market market;
    const auto engine = keeping_engine(market);
    const auto from = [&](const Date &earliest) {
        VanillaOption option(put, make_shared<AmericanExercise>(earliest, expiry));
        option.setPricingEngine(engine);
        return option.NPV();
    };
    VanillaOption option(put, european);
    CHECK_NEAR(from(expiry), npv<AnalyticHestonEngine>(option, market.model), allowed);
    // So far in the money, it is exercised at the first chance.
    market.spot->setValue(10);
    CHECK_NEAR(from(today + 90), 100 * std::exp(-0.04 / 4) - 10 * std::exp(-0.01 / 4), allowed);
    CHECK_NEAR(from(today), 90, allowed);
}

TEST(an_american_knock_in_is_exercised_once_it_is_in) {
    // So far in the money, that is at the hit.
    Market market = Market::lognormal();
    market.spot->setValue(36);
    BarrierOption knock_in(Barrier::DownIn, 30, 0, put, american);
    VanillaOption touch(make_shared<CashOrNothingPayoff>(Option::Put, 30, 70), american);
    CHECK_NEAR(npv<BarrierEngine>(knock_in, market.model),
               npv<AnalyticDigitalAmericanEngine>(touch, market.black_scholes()), allowed);
}

TEST(a_constant_leverage_and_a_mixing_factor_rescale_the_model) {
    const Market market, rescaled(1.44 * 0.05, 2, 1.44 * 0.06, 1.2 * 0.7 * 0.5), mixed(0.05, 2, 0.06, 0.7 * 0.5);
    const Leverage constant = make_shared<LocalConstantVol>(today, 1.2, Actual360());
    VanillaOption option(call, european);
    CHECK_NEAR(npv<VanillaEngine>(option, market.model, 1e-5, defaults, constant, 0.7),
               npv<AnalyticHestonEngine>(option, rescaled.model), allowed);
    CHECK_NEAR(npv<VanillaEngine>(option, market.model, 1e-5, defaults, Leverage(), 0.7),
               npv<AnalyticHestonEngine>(option, mixed.model), allowed);
    DoubleBarrierOption no_touch(DoubleBarrier::KnockOut, 70, 140, 0,
                                 make_shared<CashOrNothingPayoff>(Option::Call, 0, 100), european);
    CHECK_NEAR(npv<DoubleBarrierEngine>(no_touch, market.model, 1e-5, defaults, constant, 0.7),
               npv<DoubleBarrierEngine>(no_touch, rescaled.model), 2 * allowed);
}

TEST(a_leverage_function_is_sampled_to_the_tolerance_in_the_spot) {
    // With no carry, (S - 20) / S makes S - 20 a plain Heston spot.
    Market market, plain;
    market.yield.linkTo(flat(0.04));
    plain.yield.linkTo(flat(0.04));
    plain.spot->setValue(80);
    const Leverage shift = formula([](Time, Real spot) { return (spot - 20) / spot; });
    const auto lower_put = make_shared<PlainVanillaPayoff>(Option::Put, 80);
    VanillaOption option(put, european), lower(lower_put, european);
    for (const Real tolerance : {1e-4, 1e-5, 1e-6}) {
        CHECK_NEAR(npv<VanillaEngine>(option, market.model, tolerance, defaults, shift),
                   npv<AnalyticHestonEngine>(lower, plain.model), 100 * tolerance);
        CHECK(option.errorEstimate() <= 100 * tolerance);
    }
    BarrierOption in(Barrier::DownIn, 80, 1, put, american), lower_in(Barrier::DownIn, 60, 1, lower_put, american);
    CHECK_NEAR(npv<BarrierEngine>(in, market.model, 1e-5, defaults, shift), npv<BarrierEngine>(lower_in, plain.model),
               1.8 * allowed);
}

TEST(a_leverage_function_is_sampled_to_the_tolerance_in_time) {
    const Market market = Market::lognormal();
    VanillaOption option(put, european);
    const auto check = [&](const std::function<Real(Time)> &factor, Real mean_square) {
        const Market same(0.0625 * mean_square, 1, 0.0625 * mean_square, 1e-6, 0);
        const Real exact = npv<AnalyticHestonEngine>(option, same.model);
        const Leverage leverage = formula([factor](Time time, Real) { return factor(time); });
        CHECK_NEAR(npv<VanillaEngine>(option, market.model, 1e-5, defaults, leverage), exact, allowed);
        const Real diffusion = std::pow(0.25 * factor(0) * 100, 2) * option.gamma() / 2;
        CHECK_NEAR(option.theta(), 0.04 * exact - 0.03 * 100 * option.delta() - diffusion, 0.02);
    };
    check([](Time time) { return 0.5 + time; }, 13.0 / 12);
    for (const Time jump : {0.1234, 0.5017, 0.93}) {
        check([jump](Time time) { return time < jump ? 1.5 : 0.5; }, 0.25 + 2 * jump);
    }
}

TEST(leverage_and_quanto_match_finite_differences) {
    const Market market;
    const auto helper = quanto(make_shared<SimpleQuote>(0.15), -0.4);
    const auto compare = [&](VanillaOption option, const ext::shared_ptr<FdmQuantoHelper> &paid_abroad,
                             const Leverage &leverage, Real mixing) {
        const auto on = [&](Size steps) {
            return npv<FdHestonVanillaEngine>(option, market.model, paid_abroad, steps, 200, 40, 0,
                                              FdmSchemeDesc::Hundsdorfer(), leverage, mixing);
        };
        const Real theirs = 2 * on(180) - on(90);
        CHECK_NEAR(npv<VanillaEngine>(option, market.model, paid_abroad, 1e-5, defaults, leverage, mixing), theirs,
                   5e-3);
    };
    compare({call, european}, helper, nullptr, 1);
    compare({put, european}, nullptr, smile(), 0.8);
    compare({put, american}, helper, smile(), 0.8);
}

TEST(the_builder_takes_leverage_and_quanto) {
    const Market market;
    const auto helper = quanto(make_shared<SimpleQuote>(0.15), -0.4);
    VanillaOption option(put, european);
    const Real direct = npv<VanillaEngine>(option, market.model, helper, 1e-5, defaults, smile());
    option.setPricingEngine(
        hestondg::MakeVanillaEngine(market.model).withQuantoHelper(helper).withLeverageFunction(smile()));
    CHECK(option.NPV() == direct);
    // Empty braces still mean no dividends.
    const VanillaEngine as_released(market.model, {}, 1e-4);
}

TEST(it_reprices_when_the_leverage_or_the_quanto_moves) {
    for (const bool kept : {false, true}) {
        const Market market = Market::lognormal();
        const auto factor = make_shared<SimpleQuote>(1), volatility = make_shared<SimpleQuote>(0.15);
        const auto helper = quanto(volatility, 0.5);
        const Leverage leverage = make_shared<LocalConstantVol>(today, Handle<Quote>(factor), Actual360());
        const auto engine = make_shared<VanillaEngine>(market.model, helper, 1e-5, defaults, leverage);
        engine->keepMesh(kept);
        VanillaOption option(call, european);
        option.setPricingEngine(engine);
        const auto check = [&] {
            const Real deviation = 0.25 * factor->value();
            const Real forward = 100 * std::exp(0.03 - helper->quantoAdjustment(deviation, 0, 1));
            CHECK_NEAR(option.NPV(), blackFormula(Option::Call, 100, forward, deviation, std::exp(-0.04)), allowed);
        };
        check();
        // Small moves, and then large ones.
        for (const Real by : {1.02, 1.5}) {
            factor->setValue(by);
            check();
            volatility->setValue(0.15 * by);
            check();
        }
    }
}

TEST(it_refuses_a_leverage_or_a_quanto_by_name) {
    const Market market;
    VanillaOption option(put, european);
    const Leverage holed = formula([](Time, Real spot) { return spot < 130 ? 1 : std::nan(""); });
    CHECK_THROWS(Error, "finite leverage", npv<VanillaEngine>(option, market.model, 1e-5, defaults, holed));
    const Leverage noise = formula([](Time time, Real spot) { return 1 + std::sin(1e7 * time + 1e5 * spot) / 2; });
    CHECK_THROWS(Error, "finely enough", npv<VanillaEngine>(option, market.model, 1e-5, defaults, noise));
    CHECK_THROWS(Error, "mixing factor of -1", VanillaEngine(market.model, 1e-5, defaults, nullptr, -1));

    const auto with = [&](const Curve &foreign, const ext::shared_ptr<BlackVolTermStructure> &volatility) {
        npv<VanillaEngine>(option, market.model, make_shared<FdmQuantoHelper>(flat(0.04), foreign, volatility, 0.5, 1));
    };
    const auto rising = ext::make_shared<BlackVarianceCurve>(today, std::vector<Date>{today + 90, expiry},
                                                             std::vector<Volatility>{0.1, 0.2}, Actual360());
    CHECK_THROWS(Error, "flat in time", with(flat(0.02), rising));
    CHECK_THROWS(Error, "reference date", with(flat(0.02, Actual360(), today - 1), rising));
    CHECK_THROWS(Error, "null curve", with(flat(0.02), nullptr));
}

TEST(an_option_that_expires_today_is_worth_its_payoff) {
    const SavedSettings saved;
    Settings::instance().includeReferenceDateEvents() = true;
    Market market;
    market.spot->setValue(90);
    VanillaOption option(put, make_shared<EuropeanExercise>(today));
    CHECK_NEAR(npv<VanillaEngine>(option, market.model), 10, 1e-12);
}

TEST(it_refuses_by_name) {
    Market market;
    const auto vanilla = [&](const ext::shared_ptr<StrikedTypePayoff> &payoff,
                             const ext::shared_ptr<Exercise> &exercise) {
        VanillaOption option(payoff, exercise);
        npv<VanillaEngine>(option, market.model);
    };
    CHECK_THROWS(Error, "payoff Gap", vanilla(make_shared<GapPayoff>(Option::Put, 100, 90), european));
    CHECK_THROWS(Error, "payoffAtExpiry", vanilla(put, make_shared<AmericanExercise>(today, expiry, true)));
    CHECK_THROWS(Error, "strike of -1", vanilla(make_shared<PlainVanillaPayoff>(Option::Call, -1), european));
    CHECK_THROWS(Error, "payoff of -1", vanilla(make_shared<CashOrNothingPayoff>(Option::Put, 100, -1), european));
    CHECK_THROWS(Error, "tolerance is 100", VanillaEngine(market.model, 100));

    DoubleBarrierOption mixed(DoubleBarrier::KIKO, 70, 140, 0, call, european);
    CHECK_THROWS(Error, "double barrier type", npv<DoubleBarrierEngine>(mixed, market.model));

    VanillaOption option(put, american);
    const auto jumps = make_shared<BatesProcess>(market.rate, market.yield, Handle<Quote>(market.spot), 0.05, 2, 0.06,
                                                 0.5, -0.6, 0.1, -0.1, 0.1);
    CHECK_THROWS(Error, "Bates", npv<VanillaEngine>(option, make_shared<BatesModel>(jumps)));
    CHECK_THROWS(Error, "misses the tolerance",
                 npv<VanillaEngine>(option, market.model, 1e-5, hestondg::Settings().set("time_steps", 4)));
    market.yield.linkTo(flat(0.01, Actual360(), today + 2));
    CHECK_THROWS(Error, "reference date", vanilla(put, european));
}

int main() {
    Settings::instance().evaluationDate() = today;
    return check::run();
}
