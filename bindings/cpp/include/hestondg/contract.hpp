// The option.

#ifndef HESTONDG_CONTRACT_HPP
#define HESTONDG_CONTRACT_HPP

#include <hestondg.h>

#include <cstdint>
#include <limits>
#include <vector>

#include "handle.hpp"
#include "types.hpp"

namespace hestondg {

/// The upper barrier of a contract that has only a lower one. The lower barrier that means none is 0.
constexpr double no_upper_barrier = std::numeric_limits<double>::infinity();

/// An option.
class Contract : public detail::Value<hestondg_contract> {
public:
    Contract(Payoff payoff, Exercise exercise, double strike, double maturity)
        : Value([=](hestondg_contract **out) {
              return hestondg_contract_new(int32_t(payoff), int32_t(exercise), strike, maturity, out);
          }) {}

    /// A Bermudan's exercise times. Exercise at maturity is always allowed.
    Contract &set_exercise_times(const std::vector<double> &times) {
        change("exercise times", [=](hestondg_contract *contract) {
            return hestondg_contract_set_exercise_times(contract, times.size(), times.data());
        });
        return *this;
    }

    /// Forbids an American's exercise before `time`.
    Contract &set_first_exercise(double time) {
        change("first exercise", [=](hestondg_contract *to) { return hestondg_contract_set_first_exercise(to, time); });
        return *this;
    }

    /// A knock-out's rebate is paid at the hit, and a knock-in's at maturity. The barriers are watched continuously,
    /// unless they are given times or a window.
    Contract &set_barriers(Knock knock, double lower, double upper, double rebate = 0) {
        change("barriers", [=](hestondg_contract *contract) {
            return hestondg_contract_set_barriers(contract, int32_t(knock), lower, upper, rebate);
        });
        return *this;
    }

    /// Watches the barriers only at these times, in place of any window.
    Contract &set_barrier_times(const std::vector<double> &times) {
        change("watch", [=](hestondg_contract *contract) {
            return hestondg_contract_set_barrier_times(contract, times.size(), times.data());
        });
        return *this;
    }

    /// Watches the barriers only from `start` to `end`, both included, in place of any times.
    Contract &set_barrier_window(double start, double end) {
        change("watch", [=](hestondg_contract *to) { return hestondg_contract_set_barrier_window(to, start, end); });
        return *this;
    }
};

namespace detail {

inline std::vector<const hestondg_contract *> handles(const std::vector<Contract> &contracts) {
    std::vector<const hestondg_contract *> all;
    all.reserve(contracts.size());
    for (const Contract &contract : contracts) all.push_back(contract.handle());
    return all;
}

} // namespace detail

} // namespace hestondg

#endif
