// The C library's objects, built from a worksheet's values. A status other than OK is thrown as a Failure.
#pragma once

#include <hestondg.h>

#include <chrono>
#include <memory>

#include "terms.hpp"

// One option. `time` is when a boundary or a future value is wanted, `price` and `weight` are a quote's, and `amount`
// is a position's.
struct Option {
    double payoff, exercise, spot, strike, maturity, rd, rf, v0, kappa, theta, sigma, rho, time, price, weight, amount;

    bool is_digital() const { return payoff == HESTONDG_DIGITAL_CALL || payoff == HESTONDG_DIGITAL_PUT; }
};

// An option, or why its cells could not be read.
using Request = std::variant<Option, Failure>;

struct Free {
    void operator()(hestondg_model* model) const { hestondg_model_free(model); }
    void operator()(hestondg_contract* contract) const { hestondg_contract_free(contract); }
    void operator()(hestondg_settings* settings) const { hestondg_settings_free(settings); }
    void operator()(hestondg_solver* solver) const { hestondg_solver_free(solver); }
    void operator()(hestondg_risk* risk) const { hestondg_risk_free(risk); }
};

template <class Object>
using Handle = std::unique_ptr<Object, Free>;

// What a cell shows for a status other than OK.
Failure failure_of(hestondg_status status);

void check(hestondg_status status);

// Like `check`, but NOT_CONVERGED still has results, so its message is returned.
std::optional<std::string> shortfall_of(hestondg_status status);

Handle<hestondg_model> make_model(const Option& option, const Terms& terms);

// The options of a call share their exercise and barrier times, which may run up to the longest of their maturities.
struct Longest {
    double bermudan = 0, any = 0;
};

Longest longest_of(const std::vector<Request>& requests);

Handle<hestondg_contract> make_contract(const Option& option, const Terms& terms, Longest longest);

// The settings of one worksheet call, through which Esc or the Function Wizard cancels its solves.
class Settings {
public:
    explicit Settings(std::optional<double> tolerance);
    Settings(const Settings&) = delete;
    Settings& operator=(const Settings&) = delete;

    const hestondg_settings* get() const { return handle_.get(); }
    void set(const std::string& name, double value);
    bool cancelled() noexcept;
    // Throws once the call has been cancelled.
    void stop_if_cancelled();

private:
    Handle<hestondg_settings> handle_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now(), last_poll_ = start_;
    bool cancelled_ = false;
};
