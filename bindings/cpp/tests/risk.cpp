// A book's risk, future values and a model's export in C++, against closed forms and differences of prices.

#include <hestondg.hpp>

#include "check.hpp"

using namespace hestondg;

namespace {

using Numbers = std::vector<double>;

// Clarke and Parrott's put, with the reference value in Fang and Oosterlee (2011).
const Model market(0.1, 0, 5, 0.16, 0.9, 0.1);
const Contract american(Payoff::Put, Exercise::American, 10, 0.25);
const Contract european(Payoff::Put, Exercise::European, 10, 0.25);
const Point today(10, 0.0625);
const double published = 0.520030;
const Settings quick = Settings().set("tolerance", 1e-3), too_few_steps = Settings().set("time_steps", 4);

/// A curve of `n` equal pieces over the puts' life.
std::vector<Piece> pieces(int n, double value) {
    std::vector<Piece> all;
    for (int i = 1; i <= n; ++i) all.push_back({0.25 * i / n, value});
    return all;
}

double price_of(const Risk &risk) { return risk.get(Quantity::Price).at(0).value; }

} // namespace

TEST(a_book_is_the_sum_of_its_positions) {
    const double exact = price_fourier(market, european, today);
    const Estimate book = Risk(market, {american, european}, today, {2, -3}).get(Quantity::Price).at(0);
    CHECK_NEAR(book.value, 2 * published - 3 * exact, 5e-4);
    CHECK(0 < book.error_estimate && book.error_estimate <= 5e-4);
    CHECK_NEAR(price_of(Risk(market, {european, european}, today)), 2 * exact, 2e-4);
    CHECK(price_of(Risk(market, {}, today)) == 0);
}

TEST(each_quantity_has_its_own_count) {
    Model model = market;
    model.set_curve(Parameter::Rd, pieces(2, 0.1)).set_curve(Parameter::Rf, pieces(3, 0));
    model.set_curve(Parameter::Kappa, pieces(4, 5)).set_curve(Parameter::Theta, pieces(5, 0.16));
    model.set_curve(Parameter::Sigma, pieces(6, 0.9)).set_curve(Parameter::Rho, pieces(7, 0.1));
    model.set_dividends(std::vector<Dividend>(8, {1, 0.1}));
    model.set_leverage({0.1, 0.2, 0.3}, {8, 10, 12}, std::vector<Numbers>(3, {1.1, 1, 0.9}));
    const Risk risk(model, {european}, today, {}, quick);
    model = market; // The risk keeps the model as it was.

    const std::pair<Quantity, std::size_t> counts[] = {
        {Quantity::Volga, 1},      {Quantity::ByRd, 2},           {Quantity::ByRf, 3},
        {Quantity::ByKappa, 4},    {Quantity::ByTheta, 5},        {Quantity::BySigma, 6},
        {Quantity::ByRho, 7},      {Quantity::ByDividendCash, 8}, {Quantity::ByDividendProportional, 8},
        {Quantity::ByLeverage, 9}, {Quantity::ByRdZeroRate, 2},   {Quantity::ByRfZeroRate, 3}};
    for (const auto &count : counts) CHECK(risk.get(count.first).size() == count.second);
    CHECK(Risk(market, {european}, today).get(Quantity::ByLeverage).empty());
}

TEST(the_export_says_which_bucket_each_number_is) {
    // A European feels only the zero rate to its maturity, and only the dividends before it.
    Model model = market;
    model.set_rates(Parameter::Rd, RateForm::ZeroRates, {0, 0.1, 0.25, 1}, {0.08, 0.08, 0.1, 0.11});
    model.set_dividends({{0.5, 0, 0.02}, {0.2, 0, 0}});
    const Risk risk(model, {european}, today);
    const double delta = risk.get(Quantity::Delta).at(0).value;

    CHECK(model.export_array("rd_until") == Numbers{0.1, 0.25, 1});
    const auto by_pillar = risk.get(Quantity::ByRdZeroRate);
    CHECK_NEAR(by_pillar.at(0).value, 0, 1e-9);
    CHECK_NEAR(by_pillar.at(1).value, 0.25 * (10 * delta - price_of(risk)), 1e-4);
    CHECK_NEAR(by_pillar.at(2).value, 0, 1e-9);

    CHECK(model.export_array("dividend_time") == Numbers{0.5, 0.2});
    const auto by_dividend = risk.get(Quantity::ByDividendProportional);
    CHECK(by_dividend.at(0).value == 0);
    CHECK_NEAR(by_dividend.at(1).value, -10 * delta, 1e-4);
}

TEST(an_export_is_what_was_given) {
    const Model model = Model(market).set_leverage({0.1, 1}, {8, 12}, {{1.2, 0.9}, {1.1, 1}}).set_quanto(0.1, -0.3);
    CHECK(model.export_array("leverage") == Numbers{1.2, 0.9, 1.1, 1});
    CHECK(model.export_array("quanto") == Numbers{0.1, -0.3});
    CHECK(model.export_array("kappa") == Numbers{5} && model.export_array("dividend_cash").empty());
    CHECK_THROWS(Error, "one of rd, rd_until", model.export_array("v0"));
}

TEST(a_bad_book_throws) {
    const Contract endless(Payoff::Put, Exercise::American, 10, 1000);
    CHECK_THROWS(Error, "contract 1", Risk(market, {european, endless}, today));
    CHECK_THROWS(Error, "amounts is 1", Risk(market, {european, european}, today, {1}));
    CHECK_THROWS(Error, "quantity is 7", Risk(market, {european}, today).get(Quantity(7)));
    CHECK_THROWS(Error, "must be", price_chain(market, {european}, today, {Quantity::ByLeverage}).at(0).value());
}

TEST(a_risk_that_falls_short_is_in_the_exception) {
    try {
        Risk(market, {american}, today, {}, too_few_steps);
        CHECK(false);
    } catch (const NotConverged &error) {
        CHECK(std::string(error.what()).find("time_steps") != std::string::npos);
        const Estimate best = error.risk()->get(Quantity::Price).at(0);
        CHECK(best.error_estimate > 1e-4);
        CHECK_NEAR(best.value, published, std::fmin(best.error_estimate, 0.1));
        CHECK(error.risk()->get(Quantity::BySigma).size() == 1);
    }
}

TEST(a_risk_moves) {
    Risk first(market, {european}, today);
    const double before = price_of(first);
    const Risk second = std::move(first);
    CHECK(price_of(second) == before);
    CHECK_THROWS(Error, "risk is NULL", price_of(first));
}

TEST(a_future_value_is_the_price_of_what_is_left) {
    const Contract longer(Payoff::Put, Exercise::American, 10, 0.5);
    const auto quotes = price_at(market, longer, {0.5, 0.25}, {{9, 0.1}, today}, Settings().set("tolerance", 1e-4));
    CHECK(quotes.size() == 2);
    CHECK_NEAR(quotes.at(0).price, 1, 1e-12);
    CHECK_NEAR(quotes.at(1).price, published, 1e-3);
    CHECK_NEAR(price_at(market, longer, 0.25, today, quick).price, published, 1e-2);
    CHECK_THROWS(Error, "times is 1", price_at(market, longer, Numbers{0.1}, {today, today}));
    CHECK_THROWS(Error, "time[0] is 0.6", price_at(market, longer, 0.6, today));
    CHECK_THROWS(NotConverged, "time_steps", price_at(market, longer, 0.25, today, too_few_steps));
}

TEST(progress_can_cancel_or_throw) {
    const auto cancelling = Settings().set_progress([](double) { return false; });
    CHECK_THROWS(Error, "cancel", Risk(market, {american}, today, {}, cancelling));
    const auto throwing = Settings().set_progress([](double) -> bool { throw std::range_error("mine"); });
    CHECK_THROWS(std::range_error, "mine", Risk(market, {american}, today, {}, throwing));
    CHECK_THROWS(std::range_error, "mine", price_at(market, american, 0.1, today, throwing));
}

int main() { return check::run(); }
