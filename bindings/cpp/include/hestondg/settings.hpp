// The tolerance, the limits and the progress callback.

#ifndef HESTONDG_SETTINGS_HPP
#define HESTONDG_SETTINGS_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "contract.hpp"
#include "handle.hpp"
#include "model.hpp"

namespace hestondg {

namespace detail {

inline bool equal_but_for_case(std::string text, const std::string &lower_case) {
    for (char &c : text) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
    return text == lower_case;
}

} // namespace detail

/// The tolerance, limits and choices of method, under the names that hestondg.h gives them.
class Settings : public detail::Value<hestondg_settings> {
public:
    /// Told the share of the work done, on the thread that made the call. Returns whether to go on.
    using Progress = std::function<bool(double done)>;

    Settings() : Value(hestondg_settings_new) {}

    Settings &set(const std::string &name, double value) {
        change(name, [=](hestondg_settings *to) { return hestondg_settings_set_number(to, name.c_str(), value); });
        for (std::size_t i = 0; i < detail::parameter_count; ++i) {
            if (detail::equal_but_for_case(name, detail::name(Parameter(i)) + std::string("_fixed"))) {
                fixed_[i] = value != 0;
            }
        }
        return *this;
    }

    Settings &set(const std::string &name, const std::string &text) {
        change(name, [=](hestondg_settings *to) { return hestondg_settings_set_text(to, name.c_str(), text.c_str()); });
        return *this;
    }

    /// An exception from `progress` stops the work and comes out of the call. An empty function removes it.
    Settings &set_progress(Progress progress) {
        const auto kept = std::make_shared<Progress>(std::move(progress));
        change("progress", [kept](hestondg_settings *to) {
            return hestondg_settings_set_progress(to, *kept ? report : nullptr, kept.get());
        });
        return *this;
    }

private:
    static int32_t report(double done, void *progress) noexcept {
        try {
            return !(*static_cast<Progress *>(progress))(done);
        } catch (...) {
            detail::parked_exception() = std::current_exception();
            return 1;
        }
    }

    friend Calibration calibrate(const Model &, const std::vector<Contract> &, Point, const std::vector<double> &,
                                 const std::vector<double> &, const Settings &);

    bool fixed_[detail::parameter_count] = {}; // By Parameter. C cannot read a setting back.
};

} // namespace hestondg

#endif
