// The market.

#ifndef HESTONDG_MODEL_HPP
#define HESTONDG_MODEL_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "arrays.hpp"
#include "handle.hpp"
#include "types.hpp"

namespace hestondg {

namespace detail {

constexpr std::size_t parameter_count = 6;

inline const char *name(Parameter parameter) {
    static const char *const names[] = {"rd", "rf", "kappa", "theta", "sigma", "rho"};
    const std::size_t index = static_cast<std::size_t>(parameter);
    return index < sizeof names / sizeof *names ? names[index] : "";
}

inline double get(const hestondg_model *model, Parameter parameter, double time) {
    double out;
    check(hestondg_model_get(model, name(parameter), time, &out));
    return out;
}

inline std::size_t length(const hestondg_model *model, const char *array) {
    std::size_t n;
    check(hestondg_model_export(model, array, 0, nullptr, &n));
    return n;
}

} // namespace detail

/// A market: rates, Heston's parameters, dividends, and perhaps leverage and a quanto adjustment.
class Model : public detail::Value<hestondg_model> {
public:
    Model(double rd, double rf, double kappa, double theta, double sigma, double rho)
        : Value([=](hestondg_model **out) { return hestondg_model_new(rd, rf, kappa, theta, sigma, rho, out); }) {}

    /// Makes a parameter piecewise constant. The last piece's value holds for ever.
    Model &set_curve(Parameter parameter, const std::vector<Piece> &pieces) {
        const auto until = detail::column(pieces, &Piece::until), value = detail::column(pieces, &Piece::value);
        change(detail::name(parameter), [=](hestondg_model *model) {
            return hestondg_model_set_curve(model, detail::name(parameter), until.size(), until.data(), value.data());
        });
        return *this;
    }

    /// Makes a parameter constant.
    Model &set(Parameter parameter, double value) { return set_curve(parameter, {{1, value}}); }

    /// Sets Rd or Rf from its values at ascending times. The forward rate is constant between them, and beyond.
    Model &set_rates(Parameter parameter, RateForm form, const std::vector<double> &times,
                     const std::vector<double> &values) {
        detail::require_size("values", values.size(), "times", times.size());
        change(detail::name(parameter), [=](hestondg_model *to) {
            return hestondg_model_set_rates(to, detail::name(parameter), int32_t(form), times.size(), times.data(),
                                            values.data());
        });
        return *this;
    }

    /// A parameter's value at a time. For a rate, that is the forward rate.
    double get(Parameter parameter, double time = 0) const { return detail::get(handle(), parameter, time); }

    Model &set_dividends(const std::vector<Dividend> &dividends) {
        const auto time = detail::column(dividends, &Dividend::time), cash = detail::column(dividends, &Dividend::cash),
                   proportional = detail::column(dividends, &Dividend::proportional);
        change("dividends", [=](hestondg_model *model) {
            return hestondg_model_set_dividends(model, time.size(), time.data(), cash.data(), proportional.data());
        });
        return *this;
    }

    /// Multiplies the volatility by `rows[i][j]` at `spot[j]`, up to the time `until[i]`. The last row holds for ever.
    Model &set_leverage(const std::vector<double> &until, const std::vector<double> &spot,
                        const std::vector<std::vector<double>> &rows) {
        detail::require_size("rows", rows.size(), "until", until.size());
        const auto values = std::make_shared<std::vector<double>>();
        for (std::size_t i = 0; i < rows.size(); ++i) {
            detail::require_size("rows[" + std::to_string(i) + "]", rows[i].size(), "spot", spot.size());
            values->insert(values->end(), rows[i].begin(), rows[i].end());
        }
        change("leverage", [=](hestondg_model *to) {
            return hestondg_model_set_leverage(to, until.size(), until.data(), spot.size(), spot.data(),
                                               values->data());
        });
        return *this;
    }

    /// Pays in another currency, whose exchange rate has this volatility and this correlation with the spot.
    Model &set_quanto(double fx_volatility, double correlation) {
        change("quanto", [=](hestondg_model *to) { return hestondg_model_set_quanto(to, fx_volatility, correlation); });
        return *this;
    }

    /// An array as it was given, such as "rd_until" or "dividend_time": hestondg_model_export lists the names.
    std::vector<double> export_array(const std::string &name) const {
        std::size_t n = detail::length(handle(), name.c_str());
        std::vector<double> values(n);
        detail::check(hestondg_model_export(handle(), name.c_str(), values.size(), values.data(), &n));
        return values;
    }
};

} // namespace hestondg

#endif
