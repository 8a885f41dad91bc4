// What the tables call each of the library's quantities.
#pragma once

#include <hestondg.h>

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

inline constexpr std::pair<std::int32_t, const char*> quantity_labels[] = {
    {HESTONDG_PRICE, "Price"},
    {HESTONDG_DELTA, "Delta"},
    {HESTONDG_GAMMA, "Gamma"},
    {HESTONDG_THETA, "Theta"},
    {HESTONDG_VEGA, "Vega"},
    {HESTONDG_VANNA, "Vanna"},
    {HESTONDG_VOLGA, "Volga"},
    {HESTONDG_BY_RD, "By rd"},
    {HESTONDG_BY_RF, "By rf"},
    {HESTONDG_BY_KAPPA, "By kappa"},
    {HESTONDG_BY_THETA, "By theta"},
    {HESTONDG_BY_SIGMA, "By sigma"},
    {HESTONDG_BY_RHO, "By rho"},
    {HESTONDG_BY_DIVIDEND_CASH, "By dividend cash"},
    {HESTONDG_BY_DIVIDEND_PROPORTIONAL, "By dividend proportional"},
    {HESTONDG_BY_LEVERAGE, "By leverage"},
    {HESTONDG_BY_RD_ZERO_RATE, "By rd zero rate"},
    {HESTONDG_BY_RF_ZERO_RATE, "By rf zero rate"},
};

inline std::string label_of(std::int32_t quantity) {
    for (const auto& [known, label] : quantity_labels) {
        if (known == quantity) return label;
    }
    return {};
}

inline std::vector<std::int32_t> all_quantities() {
    std::vector<std::int32_t> all;
    for (const auto& entry : quantity_labels) all.push_back(entry.first);
    return all;
}
