// A risk run: revalues a book of American options under a few scenarios, on all cores, with a progress bar.
//
//     risk_run [TRADES]

#include <hestondg.hpp>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

using namespace hestondg;

struct Position {
    double quantity;
    Contract contract;
};

struct Scenario {
    const char *name;
    Model model;
    Point point;
};

static std::vector<Position> make_book(int size) {
    std::vector<Position> book;
    for (int i = 0; i < size; ++i) {
        const Payoff payoff = i % 3 ? Payoff::Put : Payoff::Call;
        const double strike = 80 + i % 41, maturity = (1 + i % 12) / 12.0;
        book.push_back({i % 4 ? 100.0 : -250.0, Contract(payoff, Exercise::American, strike, maturity)});
    }
    return book;
}

static std::vector<Scenario> make_scenarios() {
    const Model market(0.04, 0.01, 2.0, 0.05, 0.5, -0.7);
    return {{"today", market, {100, 0.04}},
            {"spot -10%", market, {90, 0.04}},
            {"rates +1%", Model(market).set(Parameter::Rd, 0.05), {100, 0.04}},
            {"crash", Model(market).set(Parameter::Theta, 0.09).set(Parameter::Rho, -0.9), {75, 0.25}}};
}

static bool draw_bar(double done) {
    const int width = 40;
    std::fprintf(stderr, "\r[%-*s] %3.0f%%", width, std::string(int(done * width), '#').c_str(), 100 * done);
    return true; // false would cancel the run
}

static void run(const std::vector<Position> &book, const std::vector<Scenario> &scenarios) {
    std::vector<Trade> trades;
    for (const Scenario &scenario : scenarios) {
        for (const Position &position : book) trades.push_back({scenario.model, position.contract, scenario.point});
    }
    const auto results = price_batch(trades, Settings().set("threads", 0).set_progress(draw_bar));
    std::fprintf(stderr, "\n");

    std::printf("%-10s %14s %14s %10s\n", "scenario", "value", "change", "error");
    auto result = results.begin();
    double base = 0;
    for (const Scenario &scenario : scenarios) {
        double value = 0, error = 0;
        for (const Position &position : book) {
            // This throws for a trade that failed or missed its tolerance, so no total is silently wrong.
            const Quote quote = (result++)->value();
            value += position.quantity * quote.price;
            error += std::abs(position.quantity) * quote.error_estimate;
        }
        if (&scenario == &scenarios.front()) base = value;
        std::printf("%-10s %14.2f %14.2f %10.2f\n", scenario.name, value, value - base, error);
    }
}

int main(int argc, char **argv) {
    char *rest = nullptr;
    const long size = argc > 1 ? std::strtol(argv[1], &rest, 10) : 500;
    if (argc > 2 || (rest && *rest) || size < 1 || size > 1000000) {
        std::fprintf(stderr, "usage: risk_run [TRADES], with 1 to 1000000 trades\n");
        return 2;
    }
    try {
        run(make_book(int(size)), make_scenarios());
    } catch (const Error &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
