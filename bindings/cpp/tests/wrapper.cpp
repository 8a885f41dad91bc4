// The C++ wrapper, against published prices and the Fourier price.

#include <hestondg.hpp>

#include <thread>

#include "check.hpp"

using namespace hestondg;

namespace {

// Clarke and Parrott's puts, with the reference values in Fang and Oosterlee (2011).
const Model market(0.1, 0, 5, 0.16, 0.9, 0.1);
const Contract american(Payoff::Put, Exercise::American, 10, 0.25);
const Contract european(Payoff::Put, Exercise::European, 10, 0.25);
const std::vector<Point> spots = {{8, 0.0625}, {9, 0.0625}, {10, 0.0625}, {11, 0.0625}, {12, 0.0625}};
const double published[] = {2.000000, 1.107621, 0.520030, 0.213677, 0.082044};
const Point today(10, 0.0625);
const double allowed = 1e-5 * 10;

/// Settings under which there is a price, but not one within the tolerance.
Settings out_of_reach() { return Settings().set("time_steps", 4); }

double fourier(const Model &model, double spot = today.spot, double variance = today.variance) {
    return price_fourier(model, european, {spot, variance});
}

} // namespace

TEST(prices_match_the_published_values) {
    const auto quotes = price(market, american, spots);
    CHECK(quotes.size() == spots.size());
    for (std::size_t i = 0; i < quotes.size(); ++i) {
        CHECK_NEAR(quotes[i].price, published[i], allowed);
        CHECK(quotes[i].error_estimate <= allowed);
    }
    CHECK_NEAR(price(market, american, {10, 0.0625}).price, published[2], allowed);
}

TEST(a_copy_changes_alone_and_a_refused_change_loses_nothing) {
    const double before = fourier(market);
    Model copy = market;
    copy.set(Parameter::Sigma, 2).set_dividends({{0.1, 0, 0.5}}).set(Parameter::Sigma, 0.3);
    copy.set_curve(Parameter::Rd, {{0.125, 0.02}, {0.25, 0.06}});
    CHECK_THROWS(Error, "rho", copy.set(Parameter::Rho, 2));
    CHECK_NEAR(fourier(copy, 20), fourier(Model(0.04, 0, 5, 0.16, 0.3, 0.1), 10), 1e-12);
    CHECK(fourier(market) == before);
}

TEST(errors_carry_the_status_and_the_message) {
    try {
        price_fourier(market, american, today);
        CHECK(false);
    } catch (const Error &error) {
        CHECK(error.status() == Status::Unsupported);
    }
    CHECK_THROWS(Error, "kappa is -1", Model(0, 0, -1, 0, 0, 0));
    CHECK_THROWS(Error, "tolerance", Settings().set("tolerence", 1e-4));
    CHECK_THROWS(Error, "sipg", Settings().set("form", "weak"));
    CHECK_THROWS(Error, "variance[0]", price(market, american, {10, -1}));
}

TEST(a_missed_tolerance_throws_with_the_best_price) {
    CHECK_THROWS(NotConverged, "", price(market, american, today, out_of_reach()));
    CHECK_THROWS(NotConverged, "", price_strikes(market, american, today, {10}, out_of_reach()));
    const Result result = price_batch({{market, american, today}}, out_of_reach()).front();
    CHECK(result.status() == Status::NotConverged);
    CHECK_THROWS(NotConverged, "", result.value());
    try {
        solve(market, american, today, out_of_reach());
        CHECK(false);
    } catch (const NotConverged &error) {
        const Quote best = error.best().at(0);
        CHECK(best.error_estimate > allowed);
        CHECK_NEAR(best.price, published[2], best.error_estimate + 5e-6);
        CHECK(error.solver()->query(Quantity::Price, today) == best.price);
    }
}

TEST(greeks_match_differences_of_the_fourier_price) {
    const Solver solver = solve(market, european, today, Settings().set("tolerance", 1e-6));
    const Greeks greeks = solver.greeks(today);
    const double s = today.spot, v = today.variance, h = 1e-3;
    const auto at = [&](int spot, int variance) { return fourier(market, s + spot * h, v + variance * h); };
    const auto aged = [&](double t) { return price_fourier(market, {Payoff::Put, Exercise::European, 10, t}, today); };
    const auto bumped = [&](double sigma) { return fourier(Model(market).set(Parameter::Sigma, sigma)); };
    CHECK_NEAR(solver.quotes().at(0).price, at(0, 0), 1e-5);
    CHECK_NEAR(greeks.delta, (at(1, 0) - at(-1, 0)) / (2 * h), 1e-4);
    CHECK_NEAR(greeks.gamma, (at(1, 0) - 2 * at(0, 0) + at(-1, 0)) / (h * h), 1e-3);
    CHECK_NEAR(greeks.theta, (aged(0.25 - h) - aged(0.25 + h)) / (2 * h), 5e-3);
    CHECK_NEAR(greeks.vega, (at(0, 1) - at(0, -1)) / (2 * h), 5e-3);
    CHECK_NEAR(greeks.vanna, (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * h * h), 5e-3);
    CHECK_NEAR(greeks.volga, (at(0, 1) - 2 * at(0, 0) + at(0, -1)) / (h * h), 0.1);
    CHECK_NEAR(solver.sensitivity(Parameter::Sigma, today), (bumped(0.9 + h) - bumped(0.9 - h)) / (2 * h), 1e-4);
    CHECK_NEAR(solver.reprice(Model(market).set(Parameter::Sigma, 0.91)).query(Quantity::Price, today), bumped(0.91),
               2e-5);
}

TEST(contracts_beyond_the_vanilla_reach_the_library) {
    const double vanilla = fourier(market);
    const auto knock = [&](Knock kind) {
        return price(market, Contract(european).set_barriers(kind, 8.5, no_upper_barrier), today).price;
    };
    CHECK(knock(Knock::Out) < vanilla / 2);
    CHECK_NEAR(knock(Knock::Out) + knock(Knock::In), vanilla, 2 * allowed);
    Contract bermudan(Payoff::Put, Exercise::Bermudan, 10, 0.25);
    const double between = price(market, bermudan.set_exercise_times({0.1, 0.2}), today).price;
    CHECK(vanilla + 10 * allowed < between && between < published[2] - 10 * allowed);
    const ExerciseRange range = solve(market, american, spots).exercise_boundary(0, 0.0625);
    CHECK(range.lower == 0 && 8 < range.upper && range.upper < 9);
}

TEST(asset_payoffs_late_exercise_and_watched_barriers_reach_the_library) {
    const auto exact = [](Payoff payoff, double strike) {
        return price_fourier(market, {payoff, Exercise::European, strike, 0.25}, today);
    };
    const auto value = [](const Contract &contract) { return price(market, contract, today).price; };
    const double put = exact(Payoff::Put, 10), asset_put = 10 * exact(Payoff::DigitalPut, 10) - put;
    CHECK_NEAR(value({Payoff::AssetPut, Exercise::European, 10, 0.25}), asset_put, allowed);
    CHECK_NEAR(value({Payoff::AssetCall, Exercise::European, 10, 0.25}), 10 - asset_put, allowed);
    CHECK_NEAR(value(Contract(american).set_first_exercise(0.25)), put, allowed);

    // Whichever of the times and the window came last holds, also after a later change.
    const Contract always = Contract(european).set_barriers(Knock::Out, 9, no_upper_barrier);
    Contract watched = european;
    watched.set_barrier_window(0, 0.1).set_barrier_times({0.25}).set_barriers(Knock::Out, 9, no_upper_barrier);
    CHECK_NEAR(value(watched), put - exact(Payoff::Put, 9) - exact(Payoff::DigitalPut, 9), allowed);
    CHECK_NEAR(value(watched.set_barrier_window(0, 0.25)), value(always), 2 * allowed);
    CHECK_THROWS(Error, "end is 0.1", watched.set_barrier_window(0.2, 0.1));
    CHECK_THROWS(Error, "American", watched.set_first_exercise(0.1));
}

TEST(leverage_and_quanto_reach_the_library) {
    // Only the first row is reached, and a constant leverage of 1.5 rescales the variance.
    Model levered = market;
    levered.set_leverage({0.25, 1}, {5, 10, 20}, {{1.5, 1.5, 1.5}, {1, 2, 3}}).set(Parameter::Rho, -0.5);
    CHECK_NEAR(price(levered, european, today).price,
               fourier(Model(0.1, 0, 5, 2.25 * 0.16, 1.5 * 0.9, -0.5), 10, 2.25 * 0.0625), allowed);
    CHECK_THROWS(Error, "rows is 1, but must be that of until, 2", levered.set_leverage({1, 2}, {10}, {{1}}));
    CHECK_THROWS(Error, "rows[1] is 1", levered.set_leverage({1, 2}, {9, 10}, {{1, 1}, {1}}));
    CHECK_THROWS(Error, "row 1 and column 0", levered.set_leverage({1, 2}, {9, 10}, {{1, 1}, {0, 1}}));

    // At a constant volatility of 0.4, a quanto adds 0.4 * 0.2 * -0.5 to the yield.
    CHECK_NEAR(price(Model(0.1, 0, 5, 0.16, 0, 0).set_quanto(0.2, -0.5), european, {10, 0.16}).price,
               fourier(Model(0.1, -0.04, 5, 0.16, 0, 0), 10, 0.16), allowed);
}

TEST(a_ladder_and_its_implied_volatility) {
    const Model black(0.03, 0.01, 1, 0.04, 0, 0);
    const auto ladder = price_strikes(black, european, {10, 0.04}, {9, 11});
    CHECK_NEAR(implied_volatility(black, {Payoff::Put, Exercise::European, 9, 0.25}, 10, ladder.at(0).price), 0.2,
               2e-4);
    CHECK_NEAR(implied_volatility(black, {Payoff::Put, Exercise::European, 11, 0.25}, 10, ladder.at(1).price), 0.2,
               2e-4);
}

TEST(a_bad_trade_spoils_only_itself) {
    const auto results =
        price_batch({{market, american, {-1, 0.04}}, {market, american, today}, {market, american, {10, -1}}},
                    Settings().set("threads", 2));
    CHECK_THROWS(Error, "spot", results.at(0).value());
    CHECK(results.at(1).value().price == price(market, american, today).price);
    CHECK(results.at(2).status() == Status::InvalidArgument);
    CHECK_THROWS(Error, "price it alone", results.at(2).value());
    CHECK(price_batch({}).empty());
}

TEST(progress_can_cancel_or_throw) {
    const auto cancelling = Settings().set_progress([](double) { return false; });
    CHECK_THROWS(Error, "cancel", price(market, american, today, cancelling));
    CHECK(price_batch({{market, american, today}}, cancelling).at(0).status() == Status::Cancelled);
    auto throwing = Settings().set_progress([](double) -> bool { throw std::range_error("mine"); });
    CHECK_THROWS(std::range_error, "mine", solve(market, american, today, throwing));
    CHECK_THROWS(std::range_error, "mine", price_batch({{market, american, today}}, throwing));
    CHECK_NEAR(price(market, american, today, throwing.set_progress(nullptr)).price, published[2], allowed);
}

TEST(a_solver_keeps_its_callback_alive) {
    auto calls = std::make_shared<int>(0);
    {
        const Solver solver =
            solve(market, american, today, Settings().set_progress([calls](double) { return ++*calls; }));
        CHECK(calls.use_count() == 2);
        *calls = 0;
        solver.reprice(market);
        CHECK(*calls > 0);
    }
    CHECK(calls.use_count() == 1);
}

TEST(the_stages_run_one_by_one) {
    Solver solver(market, european, Mesh(market, european, spots));
    CHECK_THROWS(Error, "assemble", solver.step());
    solver.assemble();
    CHECK(solver.step() < 0.25 && solver.stat("time_steps") == 1);
    Solver moved = std::move(solver);
    moved.run();
    CHECK_NEAR(moved.query(Quantity::Price, today), fourier(market), 1e-3);
    CHECK_THROWS(Error, "x[1]", Mesh(Cells::Rectangles, {0, 1}, {1, -1}));
}

TEST(threads_share_values) {
    const double expected = price(market, american, today).price;
    double found[4];
    std::vector<std::thread> threads;
    for (double &slot : found) threads.emplace_back([&slot] { slot = price(Model(market), american, today).price; });
    for (std::thread &thread : threads) thread.join();
    for (const double value : found) CHECK(value == expected);
}

int main() { return check::run(); }
