// Chains, implied volatilities and calibration in C++, against closed forms, published prices and known parameters.

#include <hestondg.hpp>

#include "check.hpp"

using namespace hestondg;

namespace {

// Clarke and Parrott's put, with the reference value in Fang and Oosterlee (2011).
const Model market(0.1, 0, 5, 0.16, 0.9, 0.1);
const Contract american(Payoff::Put, Exercise::American, 10, 0.25);
const Contract european(Payoff::Put, Exercise::European, 10, 0.25);
const Point today(10, 0.0625);
const double published = 0.520030;

double normal(double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; }

bool mentions(const std::string &text, const std::string &words) { return text.find(words) != std::string::npos; }

Model with_rates(double kappa, double theta, double sigma, double rho) {
    return Model(0, 0.01, kappa, theta, sigma, rho)
        .set_rates(Parameter::Rd, RateForm::DiscountFactors, {0, 0.5, 2}, {1, 0.98, 0.93});
}

const Model truth = with_rates(2.5, 0.06, 0.9, -0.6), bland = with_rates(1, 0.2, 0.3, 0);
const Point true_point(100, 0.03), bland_point(100, 0.2);

/// Twelve puts, each priced on its own. Every third has the given exercise.
struct Quotes {
    explicit Quotes(Exercise exercise, const Model &model = truth) {
        for (int i = 0; i < 12; ++i) {
            const double maturity = 0.15 * std::pow(3, i / 4), strike = 100 + 12 * std::sqrt(maturity) * (i % 4 - 2);
            const Contract put(Payoff::Put, i % 3 ? Exercise::European : exercise, strike, maturity);
            add(put, price(model, put, true_point).price);
        }
    }

    void add(const Contract &contract, double its_price) {
        contracts.push_back(contract);
        prices.push_back(its_price);
    }

    Calibration fit(const Settings &settings = Settings(), const Model &start = bland) const {
        return calibrate(start, contracts, bland_point, prices, {}, settings);
    }

    std::vector<Contract> contracts;
    std::vector<double> prices;
};

void check_is_the_truth(const Calibration &fit) {
    CHECK_NEAR(fit.variance / true_point.variance, 1, 0.01);
    for (const Parameter parameter : {Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho}) {
        CHECK_NEAR(fit.model.get(parameter) / truth.get(parameter), 1, 0.01);
    }
}

} // namespace

TEST(rates_come_from_zero_rates_or_discount_factors) {
    Model model = truth;
    CHECK_NEAR(model.get(Parameter::Rd), -std::log(0.98) / 0.5, 1e-14);
    CHECK_NEAR(model.get(Parameter::Rd, 1), std::log(0.98 / 0.93) / 1.5, 1e-14);
    model.set_rates(Parameter::Rf, RateForm::ZeroRates, {1, 2}, {0.01, 0.02}).set(Parameter::Rd, 0.07);
    CHECK_NEAR(model.get(Parameter::Rf, 5), 0.03, 1e-15);
    CHECK(model.get(Parameter::Rd, 1) == 0.07 && model.get(Parameter::Kappa) == 2.5);
    CHECK_THROWS(Error, "rd or rf", model.set_rates(Parameter::Rho, RateForm::ZeroRates, {1}, {0.01}));
    CHECK_THROWS(Error, "values is 1", model.set_rates(Parameter::Rd, RateForm::ZeroRates, {1, 2}, {0.01}));
    CHECK_THROWS(Error, "time", model.get(Parameter::Rd, -1));
}

TEST(a_chain_gives_black_and_scholes_greeks_in_the_order_asked) {
    // Without a dividend, the American call is the European.
    const std::vector<double> strikes = {90, 110};
    const auto rows = price_chain(Model(0.05, 0, 1, 0.04, 0, 0),
                                  {{Payoff::Call, Exercise::European, strikes[0], 1},
                                   {Payoff::Call, Exercise::American, strikes[1], 1}},
                                  {100, 0.04}, {Quantity::Delta, Quantity::Price, Quantity::ByRd, Quantity::ByRf});
    for (std::size_t i = 0; i < strikes.size(); ++i) {
        const double d = (std::log(100 / strikes[i]) + 0.07) / 0.2;
        const double asset = 100 * normal(d), cash = strikes[i] * std::exp(-0.05) * normal(d - 0.2);
        const auto row = rows.at(i).value();
        CHECK(row.size() == 4 && rows[i].reason().empty());
        CHECK_NEAR(row[0].value, normal(d), 1e-5);
        CHECK_NEAR(row[1].value, asset - cash, 1e-5 * strikes[i]);
        CHECK_NEAR(row[2].value, cash, 1e-2);
        CHECK_NEAR(row[3].value, -asset, 1e-2);
    }
}

TEST(sensitivities_match_differences_of_the_fourier_price) {
    const std::vector<Quantity> quantities = {Quantity::ByKappa, Quantity::ByTheta, Quantity::BySigma, Quantity::ByRho};
    const Parameter parameters[] = {Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho};
    const auto row = price_chain(market, {european}, today, quantities).at(0).value();
    const Solver solver = solve(market, european, today, Settings().set("tolerance", 1e-6));
    for (std::size_t k = 0; k < quantities.size(); ++k) {
        const auto bumped = [&](double by) {
            return price_fourier(Model(market).set(parameters[k], market.get(parameters[k]) + by), european, today);
        };
        const double slope = (bumped(1e-4) - bumped(-1e-4)) / 2e-4;
        CHECK_NEAR(row.at(k).value, slope, 1e-5);
        CHECK_NEAR(solver.estimate(quantities[k], today).value, slope, 2e-4);
    }
}

TEST(a_solvers_estimate_covers_its_error) {
    const Solver solver = solve(market, european, today);
    const auto at = [](double spot) { return price_fourier(market, european, {spot, today.variance}); };
    const Estimate delta = solver.estimate(Quantity::Delta, today);
    CHECK_NEAR(delta.value, (at(10.001) - at(9.999)) / 0.002, delta.error_estimate);
    CHECK(0 < delta.error_estimate && delta.error_estimate < 1e-2);
    CHECK_THROWS(Error, "spot[1]", solver.estimate(Quantity::Delta, {today, {-1, 0.04}}));
}

TEST(a_bad_contract_spoils_only_itself) {
    const Contract endless(Payoff::Put, Exercise::American, 10, 1e9);
    const auto rows = price_chain(market, {endless, american, endless}, today, {Quantity::Price});
    CHECK_THROWS(Error, "maturity", rows.at(0).best());
    const Estimate put = rows.at(1).value().at(0);
    CHECK_NEAR(put.value, published, 1e-4);
    CHECK(0 < put.error_estimate && put.error_estimate <= 1e-4);
    CHECK(rows.at(2).status() == rows[0].status() && mentions(rows[2].reason(), "price it alone"));
    CHECK(price_chain(market, {}, today, {Quantity::Price}).empty());
    CHECK_THROWS(Error, "spot", price_chain(market, {american}, {-1, 0.04}, {Quantity::Price}));
}

TEST(a_contract_that_misses_its_tolerance_keeps_its_best) {
    const auto row = price_chain(market, {american}, today, {Quantity::Price}, Settings().set("time_steps", 4)).at(0);
    CHECK(row.status() == Status::NotConverged);
    CHECK_THROWS(NotConverged, row.reason(), row.value());
    const Estimate best = row.best().at(0);
    CHECK(best.error_estimate > 1e-4);
    CHECK_NEAR(best.value, published, best.error_estimate);
}

TEST(each_quote_has_its_volatility_or_its_own_reason) {
    // At a volatility of 20%, a binomial tree of 20,000 steps values this put at 4.4867.
    const Contract put(Payoff::Put, Exercise::American, 40, 1), digital(Payoff::DigitalPut, Exercise::European, 40, 1);
    const Model rates(0.06, 0, 0, 0, 0, 0);
    const auto found = chain_implied_volatility(rates, {put, put, digital, put}, 36, {50, 4.4867, 0.5, -1});
    CHECK_NEAR(found.at(1).value(), 0.2, 1e-4);
    CHECK_THROWS(Error, "price is 50", found[0].value());
    CHECK(found.at(2).status() == Status::Unsupported && mentions(found[2].reason(), "digital"));
    CHECK(found.at(3).reason().find("price is -1") == 0);
    CHECK_THROWS(Error, "prices is 2", chain_implied_volatility(rates, {put}, 36, {4, 5}));
}

TEST(known_parameters_come_back_and_bad_quotes_are_reported) {
    Quotes quotes(Exercise::American);
    quotes.add({Payoff::Put, Exercise::European, 100, 1}, 500);
    quotes.add({Payoff::Put, Exercise::European, 50, 0.1}, 1e-9);
    const Calibration fit = quotes.fit(Settings().set("tolerance", 1e-5));
    check_is_the_truth(fit);
    for (std::size_t i = 0; i < 12; ++i) CHECK_NEAR(fit.prices.at(i).value(), quotes.prices[i], 2e-3);
    CHECK(fit.prices.at(12).reason().find("price is 500") == 0);
    CHECK_THROWS(Error, "vega", fit.prices.at(13).value());

    // The fitted model is a value like any other.
    const Model changed = Model(fit.model).set(Parameter::Rf, 0);
    CHECK(changed.get(Parameter::Sigma) == fit.model.get(Parameter::Sigma));
    CHECK(changed.get(Parameter::Rd, 1) == truth.get(Parameter::Rd, 1));
}

TEST(a_weight_of_zero_silences_a_quote) {
    Quotes quotes(Exercise::European);
    quotes.prices[5] += 1;
    std::vector<double> weights(12, 1);
    weights[5] = 0;
    check_is_the_truth(calibrate(bland, quotes.contracts, bland_point, quotes.prices, weights));
    CHECK_THROWS(Error, "weights is 1", calibrate(bland, quotes.contracts, bland_point, quotes.prices, {1}));
    CHECK_THROWS(Error, "at least 5", calibrate(bland, {european}, today, {0.5}));
}

TEST(only_a_fixed_parameter_keeps_its_curve) {
    const std::vector<Piece> curve = {{0.3, 0.06}, {2, 0.09}};
    const Quotes quotes(Exercise::European, Model(truth).set_curve(Parameter::Theta, curve));
    const Model start = Model(bland).set_curve(Parameter::Theta, curve);
    Settings settings = Settings().set("Theta_Fixed", 1);
    const Calibration held = quotes.fit(settings, start);
    check_is_the_truth(held);
    CHECK(held.model.get(Parameter::Theta, 1) == 0.09);

    // This fit ends on the curve's first value, and is a constant all the same.
    const Calibration bounded = quotes.fit(settings.set("theta_fixed", 0).set("theta_max", 0.06), start);
    CHECK(bounded.model.get(Parameter::Theta) == 0.06 && bounded.model.get(Parameter::Theta, 1) == 0.06);
}

TEST(a_fit_that_falls_short_throws_with_its_best) {
    Quotes quotes(Exercise::American);
    quotes.add(european, -1);
    try {
        quotes.fit(Settings().set("memory_limit", 1).set("rho_min", -0.4));
        CHECK(false);
    } catch (const NotConverged &error) {
        CHECK(mentions(error.what(), "memory_limit"));
        CHECK(error.calibration()->model.get(Parameter::Rho) == -0.4);
        CHECK(error.calibration()->prices.at(0).ok() && !error.calibration()->prices.at(12).ok());
    }
}

TEST(progress_can_cancel_or_throw) {
    const Quotes quotes(Exercise::European);
    const auto cancelling = Settings().set_progress([](double) { return false; });
    CHECK(price_chain(market, {american}, today, {Quantity::Price}, cancelling).at(0).status() == Status::Cancelled);
    CHECK_THROWS(Error, "cancel", quotes.fit(cancelling));
    const auto throwing = Settings().set_progress([](double) -> bool { throw std::range_error("mine"); });
    CHECK_THROWS(std::range_error, "mine", price_chain(market, {american}, today, {Quantity::Price}, throwing));
    CHECK_THROWS(std::range_error, "mine", chain_implied_volatility(market, {american}, 10, {0.5}, throwing));
    CHECK_THROWS(std::range_error, "mine", quotes.fit(throwing));
}

int main() { return check::run(); }
