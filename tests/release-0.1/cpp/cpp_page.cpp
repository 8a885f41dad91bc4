#include <hestondg.hpp>
#include <iostream>

int main() {
    using namespace hestondg;
    const Model market(/*rd*/ 0.1, /*rf*/ 0.0, /*kappa*/ 5.0, /*theta*/ 0.16, /*sigma*/ 0.9, /*rho*/ 0.1);
    const Contract put(Payoff::Put, Exercise::American, /*strike*/ 10.0, /*maturity*/ 0.25);
    const Point today(/*spot*/ 10.0, /*variance*/ 0.0625);

    const Quote quote = price(market, put, today);
    std::cout << quote.price << " +- " << quote.error_estimate << '\n';

    // Greeks from one solve, and a scenario on the same mesh.
    const Solver solver = solve(market, put, today, Settings().set("tolerance", 1e-6));
    const Solver bumped = solver.reprice(Model(market).set(Parameter::Sigma, 0.91));
    std::cout << solver.greeks(today).delta << ' ' << bumped.query(Quantity::Price, today) << '\n';

    // Curves, dividends and barriers.
    Model paying = market;
    paying.set_curve(Parameter::Rd, {{0.1, 0.08}, {0.25, 0.11}}).set_dividends({{/*time*/ 0.2, /*cash*/ 0.15}});
    const Contract knock_out = Contract(put).set_barriers(Knock::Out, /*lower*/ 0.0, /*upper*/ 12.0);
    try {
        std::cout << price(paying, knock_out, today, Settings().set("time_limit", 5.0)).price << '\n';
    } catch (const NotConverged &error) {
        std::cout << error.what() << "; the best price is " << error.best().front().price << '\n';
    }
}
