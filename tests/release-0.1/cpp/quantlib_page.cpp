#include <hestondg_quantlib.hpp>
#include <iostream>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/daycounters/actual360.hpp>

int main() {
    using namespace QuantLib;
    const Date today(15, January, 2025);
    Settings::instance().evaluationDate() = today;
    const auto flat = [&](Rate rate) {
        return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, rate, Actual360()));
    };
    const auto spot = ext::make_shared<SimpleQuote>(10.0);
    const auto model = ext::make_shared<HestonModel>(
        ext::make_shared<HestonProcess>(flat(0.1), flat(0.0), Handle<Quote>(spot), 0.0625, 5.0, 0.16, 0.9, 0.1));
    VanillaOption put(ext::make_shared<PlainVanillaPayoff>(Option::Put, 10.0),
                      ext::make_shared<AmericanExercise>(today, today + 90));

    put.setPricingEngine(ext::make_shared<hestondg::VanillaEngine>(model)); // was FdHestonVanillaEngine

    std::cout << put.NPV() << " +- " << put.errorEstimate() << ", delta " << put.delta() << '\n';
    spot->setValue(9.0);
    std::cout << put.NPV() << '\n';
}
