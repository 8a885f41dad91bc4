#include "terms.hpp"

#include <hestondg.h>

#include <algorithm>
#include <limits>

#include "table.hpp"

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

constexpr Field time_field{"time", "time|times|t|years|until|date|dates|exdate|maturity|tenor|end", Kind::Time};

// For a table that may be empty, but takes no second entry.
bool has_its_entry(const Table& table) {
    if (table.size() > 1) table.refuse("has " + std::to_string(table.size()) + " entries, but must have one");
    return table.size() == 1;
}

Curves read_curves(Range range) {
    struct Column {
        Field field;
        const char* parameter;
        std::optional<std::int32_t> form = {};
    };
    constexpr Column columns[] = {
        {{"rd", "rd|r|rate|domesticrate", Kind::Rate}, "rd"},
        {{"rf", "rf|q|yield|dividendyield|foreignrate", Kind::Rate}, "rf"},
        {{"kappa", "kappa|κ", Kind::Number}, "kappa"},
        {{"theta", "theta|θ", Kind::Variance}, "theta"},
        {{"sigma", "sigma|σ|volofvol", Kind::Variance}, "sigma"},
        {{"rho", "rho|ρ|correlation", Kind::Number}, "rho"},
        {{"rd_zero", "rdzero|rdzerorate|zero|zerorate|zerorates", Kind::Rate}, "rd", HESTONDG_ZERO_RATES},
        {{"rf_zero", "rfzero|rfzerorate", Kind::Rate}, "rf", HESTONDG_ZERO_RATES},
        {{"rd_discount", "rddiscount|rddiscountfactor|discount|discountfactor|discountfactors|df", Kind::Discount},
         "rd",
         HESTONDG_DISCOUNT_FACTORS},
        {{"rf_discount", "rfdiscount|rfdiscountfactor", Kind::Discount}, "rf", HESTONDG_DISCOUNT_FACTORS},
    };
    std::vector<Field> fields{time_field};
    for (const Column& column : columns) fields.push_back(column.field);
    const Table table("curves", range, fields, fields.size() + 1);
    Curves curves{table.all(0), {}};
    if (table.size() == 0) return curves;
    for (std::size_t field = 1; field < fields.size(); ++field) {
        const Column& column = columns[field - 1];
        if (!table.has(field)) continue;
        const bool is_new = curves.by_parameter.emplace(column.parameter, Curve{column.form, table.all(field)}).second;
        if (!is_new) table.refuse(std::string("has two headings for ") + column.parameter);
    }
    if (curves.by_parameter.empty()) table.refuse("has times, but no parameter");
    return curves;
}

Dividends read_dividends(Range range) {
    enum { Time, Cash, Proportional };
    const Table table("dividends", range,
                      {time_field,
                       {"cash", "cash|amount|amounts|dividend|dividends|cashdividend", Kind::Amount},
                       {"proportional", "proportional|proportion|fraction", Kind::Number}},
                      2);
    Dividends dividends{table.all(Time), {}, {}};
    for (std::size_t record = 0; record < table.size(); ++record) {
        const auto proportional = table.optional(record, Proportional);
        dividends.proportional.push_back(proportional.value_or(0));
        dividends.cash.push_back(proportional ? table.optional(record, Cash).value_or(0)
                                              : table.required(record, Cash));
    }
    return dividends;
}

std::optional<Barriers> read_barriers(Range range) {
    enum { Knock, Lower, Upper, Rebate };
    // Three cells at least: a lone level would not say which side it is on.
    const Table table("barriers", range,
                      {{"knock", "knock|type|kind", Kind::Knock},
                       {"lower", "lower|lowerbarrier|down", Kind::Amount},
                       {"upper", "upper|upperbarrier|up", Kind::Level},
                       {"rebate", "rebate", Kind::Amount}},
                      3);
    if (!has_its_entry(table)) return std::nullopt;
    const auto knock = static_cast<std::int32_t>(table.required(0, Knock));
    const auto lower = table.optional(0, Lower), upper = table.optional(0, Upper);
    if (!lower && !upper) table.refuse("needs a lower or an upper level");
    return Barriers{knock, lower.value_or(0), upper.value_or(infinity), table.optional(0, Rebate).value_or(0)};
}

std::optional<double> read_single(const char* name, Range range, Kind kind) {
    const Table table(name, range, {{name, name, kind}}, 1);
    if (table.size() > 1) table.refuse("has " + std::to_string(table.size()) + " values, but must have one");
    return table.size() ? std::optional(table.required(0, 0)) : std::nullopt;
}

std::vector<double> read_times(const char* name, Range range) { return Table(name, range, {time_field}, 1).all(0); }

std::optional<Window> read_window(Range range) {
    const Table table("barrier_window", range,
                      {{"start", "start|from", Kind::Time}, {"end", "end|to|until", Kind::Time}}, 2);
    if (!has_its_entry(table)) return std::nullopt;
    return Window{table.optional(0, 0).value_or(0), table.optional(0, 1).value_or(infinity)};
}

// Times run down the first column and spots along the first row. Numbers alone could not show the other way round.
std::optional<Leverage> read_leverage(Range range) {
    const std::size_t rows = used_rows(range);
    if (rows == 0) return std::nullopt;
    const std::size_t columns = used_rows(range.transposed());
    const Cell corner = range.at(0, 0);
    if (std::holds_alternative<Failure>(corner)) read(corner, Kind::Number, "the corner of leverage");
    if (rows < 2 || columns < 2 || !(is_blank(corner) || is_heading(corner, Kind::Number))) {
        throw Failure{excel::BadValue,
                      "leverage needs spots along its first row and times down its first column, with a blank or a "
                      "label in the corner"};
    }
    const auto cell = [&](const char* what, std::size_t row, std::size_t column, Kind kind) {
        const std::string where = " in row " + std::to_string(row + 1) + ", column " + std::to_string(column + 1);
        return read(range.at(row, column), kind, what + where + " of leverage");
    };
    Leverage table;
    for (std::size_t column = 1; column < columns; ++column) {
        table.spot.push_back(cell("the spot", 0, column, Kind::Amount));
    }
    for (std::size_t row = 1; row < rows; ++row) {
        table.until.push_back(cell("the time", row, 0, Kind::Time));
        for (std::size_t column = 1; column < columns; ++column) {
            table.values.push_back(cell("the value", row, column, Kind::Factor));
        }
    }
    return table;
}

std::optional<Quanto> read_quanto(Range range) {
    const Table table("quanto", range,
                      {{"fx_volatility", "fxvolatility|fxvol|volatility|vol", Kind::Rate},
                       {"correlation", "correlation|rho|ρ", Kind::Number}},
                      2);
    if (!has_its_entry(table)) return std::nullopt;
    return Quanto{table.required(0, 0), table.required(0, 1)};
}

// Not a Table, which would take a mistyped first word for a heading.
std::vector<std::int32_t> read_quantities(Range range, Kind kind) {
    std::vector<std::int32_t> quantities;
    for (std::size_t row = 0; row < range.rows(); ++row) {
        for (std::size_t column = 0; column < range.columns(); ++column) {
            const Cell cell = range.at(row, column);
            if (is_blank(cell) || is_spelled(cell, "quantity|quantities")) continue;
            const auto quantity = static_cast<std::int32_t>(read(cell, kind, "an entry of quantities"));
            if (std::count(quantities.begin(), quantities.end(), quantity)) {
                throw Failure{excel::BadValue, "quantities has " + describe(cell) + " twice"};
            }
            quantities.push_back(quantity);
        }
    }
    return quantities;
}

Freedoms read_parameters(Range range) {
    enum { Name, Start, Min, Max, Fixed };
    constexpr Kind kinds[] = {Kind::Variance, Kind::Number, Kind::Variance, Kind::Variance, Kind::Number};
    const std::vector<Field> fields{{"parameter", "parameter|parameters|name", Kind::Parameter},
                                    {"start", "start|guess", Kind::Number},
                                    {"min", "min|minimum|lower", Kind::Number},
                                    {"max", "max|maximum|upper", Kind::Number},
                                    {"fixed_at", "fixedat", Kind::Number}};
    const Table table("parameters", range, fields, fields.size() + 1);
    Freedoms freedoms;
    for (std::size_t record = 0; record < table.size(); ++record) {
        const auto which = static_cast<std::size_t>(table.required(record, Name));
        if (freedoms[which]) table.refuse("repeats a parameter in entry " + std::to_string(record + 1));
        const auto value = [&](std::size_t field) { return table.optional(record, field, kinds[which]); };
        freedoms[which] = Freedom{value(Start), value(Min), value(Max), value(Fixed)};
    }
    return freedoms;
}

}  // namespace

bool Terms::scale_with_strike() const {
    return !barriers && !leverage &&
           std::all_of(dividends.cash.begin(), dividends.cash.end(), [](double cash) { return cash == 0; });
}

Terms read_terms(const std::function<Range(std::string_view name)>& range_of, Kind of_quantities) {
    Terms terms{read_curves(range_of("curves")),
                read_dividends(range_of("dividends")),
                read_barriers(range_of("barriers")),
                read_times("exercise_times", range_of("exercise_times")),
                read_single("tolerance", range_of("tolerance"), Kind::Number),
                read_single("first_exercise", range_of("first_exercise"), Kind::Time),
                read_times("barrier_times", range_of("barrier_times")),
                read_window(range_of("barrier_window")),
                read_leverage(range_of("leverage")),
                read_quanto(range_of("quanto")),
                read_quantities(range_of("quantities"), of_quantities),
                read_parameters(range_of("parameters"))};
    const bool dated = !terms.barrier_times.empty();
    if (dated && terms.barrier_window) {
        throw Failure{excel::BadValue, "barrier_times and barrier_window are both given, but one must be blank"};
    }
    if ((dated || terms.barrier_window) && !terms.barriers) {
        throw Failure{excel::BadValue, std::string("barriers is blank, but is required with ") +
                                           (dated ? "barrier_times" : "barrier_window")};
    }
    return terms;
}
