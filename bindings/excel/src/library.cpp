#include "library.hpp"

#include <algorithm>

namespace {

// Asking Excel about Esc yields the processor, so it is asked no more often than a person would notice.
constexpr std::chrono::milliseconds poll_interval{50};
// The Function Wizard calculates at each keystroke. Most prices take less than this, and still show there.
constexpr std::chrono::milliseconds preview_time{200};

std::string last_error() {
    std::string message(hestondg_last_error(nullptr, 0), '\0');
    hestondg_last_error(message.data(), message.size() + 1);
    return message;
}

// A time that only a longer option reaches is left out. The library refuses one that no option reaches.
void set_watch(hestondg_contract* contract, const Terms& terms, double maturity, bool has_longer) {
    // The library takes a time within a billionth of the maturity for the maturity.
    const auto is_for_longer = [&](double time) { return has_longer && time - maturity > 1e-9 * maturity; };
    const auto& window = terms.barrier_window;
    if (window && !is_for_longer(window->start)) {
        check(hestondg_contract_set_barrier_window(contract, window->start, window->end));
    } else if (window || !terms.barrier_times.empty()) {
        std::vector<double> times = terms.barrier_times;
        times.erase(std::remove_if(times.begin(), times.end(), is_for_longer), times.end());
        check(hestondg_contract_set_barrier_times(contract, times.size(), times.data()));
    }
}

}  // namespace

Failure failure_of(hestondg_status status) {
    if (status == HESTONDG_CANCELLED && excel::in_function_wizard()) {
        return {excel::NotAvailable, "this takes too long to show in the Function Wizard. Press OK to calculate"};
    }
    if (status == HESTONDG_CANCELLED) {
        return {excel::NotAvailable, "Esc stopped the calculation. Press Ctrl+Alt+F9 to calculate again"};
    }
    return {excel::BadNumber, last_error()};
}

void check(hestondg_status status) {
    if (status != HESTONDG_OK) throw failure_of(status);
}

std::optional<std::string> shortfall_of(hestondg_status status) {
    if (status == HESTONDG_NOT_CONVERGED) return last_error();
    check(status);
    return std::nullopt;
}

Handle<hestondg_model> make_model(const Option& option, const Terms& terms) {
    hestondg_model* model = nullptr;
    check(hestondg_model_new(option.rd, option.rf, option.kappa, option.theta, option.sigma, option.rho, &model));
    Handle<hestondg_model> handle(model);
    const auto& [knots, curves] = terms.curves;
    for (const auto& [name, curve] : curves) {
        const auto& [form, values] = curve;
        check(form ? hestondg_model_set_rates(model, name.c_str(), *form, knots.size(), knots.data(), values.data())
                   : hestondg_model_set_curve(model, name.c_str(), knots.size(), knots.data(), values.data()));
    }
    const auto& [time, cash, proportional] = terms.dividends;
    if (!time.empty()) {
        check(hestondg_model_set_dividends(model, time.size(), time.data(), cash.data(), proportional.data()));
    }
    if (const auto& table = terms.leverage) {
        check(hestondg_model_set_leverage(model, table->until.size(), table->until.data(), table->spot.size(),
                                          table->spot.data(), table->values.data()));
    }
    if (const auto& quanto = terms.quanto) {
        check(hestondg_model_set_quanto(model, quanto->fx_volatility, quanto->correlation));
    }
    return handle;
}

Longest longest_of(const std::vector<Request>& requests) {
    Longest longest;
    for (const Request& request : requests) {
        const auto* option = std::get_if<Option>(&request);
        if (!option) continue;
        longest.any = std::max(longest.any, option->maturity);
        if (option->exercise == HESTONDG_BERMUDAN) longest.bermudan = std::max(longest.bermudan, option->maturity);
    }
    return longest;
}

Handle<hestondg_contract> make_contract(const Option& option, const Terms& terms, Longest longest) {
    hestondg_contract* contract = nullptr;
    check(hestondg_contract_new(static_cast<std::int32_t>(option.payoff), static_cast<std::int32_t>(option.exercise),
                                option.strike, option.maturity, &contract));
    Handle<hestondg_contract> handle(contract);
    if (option.exercise == HESTONDG_BERMUDAN) {
        if (terms.exercise_times.empty()) {
            throw Failure{excel::BadValue, "exercise_times is blank, but is required for a Bermudan"};
        }
        // A time that only a longer option reaches becomes this one's maturity, where it changes nothing.
        std::vector<double> times = terms.exercise_times;
        const bool has_longer = option.maturity < longest.bermudan;
        for (double& time : times) time = has_longer ? std::min(time, option.maturity) : time;
        check(hestondg_contract_set_exercise_times(contract, times.size(), times.data()));
    }
    if (option.exercise == HESTONDG_AMERICAN && terms.first_exercise) {
        check(hestondg_contract_set_first_exercise(contract, *terms.first_exercise));
    }
    if (const auto& barriers = terms.barriers) {
        check(hestondg_contract_set_barriers(contract, barriers->knock, barriers->lower, barriers->upper,
                                             barriers->rebate));
        set_watch(contract, terms, option.maturity, option.maturity < longest.any);
    }
    return handle;
}

Settings::Settings(std::optional<double> tolerance) {
    hestondg_settings* settings = nullptr;
    check(hestondg_settings_new(&settings));
    handle_.reset(settings);
    if (tolerance) set("tolerance", *tolerance);
    const auto poll = [](double, void* self) -> std::int32_t { return static_cast<Settings*>(self)->cancelled(); };
    check(hestondg_settings_set_progress(settings, poll, this));
}

void Settings::set(const std::string& name, double value) {
    check(hestondg_settings_set_number(handle_.get(), name.c_str(), value));
}

void Settings::stop_if_cancelled() {
    if (cancelled()) check(HESTONDG_CANCELLED);
}

bool Settings::cancelled() noexcept {
    const auto now = std::chrono::steady_clock::now();
    if (!cancelled_ && now - last_poll_ >= poll_interval) {
        last_poll_ = now;
        cancelled_ = excel::escape_pressed() || (now - start_ >= preview_time && excel::in_function_wizard());
    }
    return cancelled_;
}
