#include "table.hpp"

#include <algorithm>

namespace {

// An error anywhere in the range may hide a heading or a value, so it comes before any other reason.
void pass_on_errors(const Range& range, const std::string& name) {
    for (std::size_t row = 0; row < range.rows(); ++row) {
        for (std::size_t column = 0; column < range.columns(); ++column) {
            const Cell cell = range.at(row, column);
            if (std::holds_alternative<Failure>(cell)) read(cell, Kind::Number, "a cell of " + name);
        }
    }
}

// A heading may say that it is in years. Any other unit, such as (days) or (%), would change what the numbers mean.
Cell without_years(const Cell& cell) {
    const auto* text = std::get_if<std::string>(&cell);
    const auto bracket = text ? text->find('(') : std::string::npos;
    if (bracket == std::string::npos || !is_spelled(text->substr(bracket), "(years)|(yrs)|(y)")) return cell;
    return text->substr(0, bracket);
}

}  // namespace

Table::Table(std::string name, Range range, std::vector<Field> fields, std::size_t fewest_unlabelled)
    : name_(std::move(name)), range_(range), fields_(std::move(fields)), column_of_(fields_.size()) {
    if (used_rows(range_) == 0) return;
    pass_on_errors(range_, name_);
    // A word on its own is a mistyped value, not a heading.
    const bool single = range_.rows() == 1 && range_.columns() == 1;
    const std::size_t on_top = count_headings(range_), on_the_left = count_headings(range_.transposed());
    const bool labelled = !single && on_top + on_the_left > 0;
    if (labelled) {
        if (on_the_left > on_top) range_ = range_.transposed();
        assign_by_headings();
    } else {
        refuse_unknown_headings(range_);
        refuse_unknown_headings(range_.transposed());
        assign_by_position(fewest_unlabelled);
    }
    find_records(labelled ? 1 : 0);
}

// The heading of a plain list cannot be mistaken for another, so it may say anything.
std::optional<std::size_t> Table::field_headed(const Cell& cell) const {
    for (std::size_t field = 0; field < fields_.size(); ++field) {
        if (is_spelled(without_years(cell), fields_[field].spellings)) return field;
    }
    if (fields_.size() == 1 && is_heading(cell, fields_[0].kind)) return 0;
    return std::nullopt;
}

// How many headings the first row has; 0 if it holds anything else but blanks.
std::size_t Table::count_headings(const Range& range) const {
    std::size_t count = 0;
    for (std::size_t column = 0; column < range.columns(); ++column) {
        const Cell cell = range.at(0, column);
        if (is_blank(cell)) continue;
        if (!field_headed(cell)) return 0;
        ++count;
    }
    return count;
}

std::string Table::field_names() const {
    std::string names;
    for (const Field& field : fields_) names += (names.empty() ? "" : ", ") + std::string(field.name);
    return names;
}

void Table::assign_by_headings() {
    const Range columns = range_.transposed();
    for (std::size_t column = 0; column < range_.columns(); ++column) {
        if (row_is_blank(columns, column)) continue;
        const auto field = field_headed(range_.at(0, column));
        if (!field) refuse("has values under a blank heading. Its headings are " + field_names());
        if (has(*field)) refuse(std::string("has two headings for ") + fields_[*field].name);
        column_of_[*field] = column;
    }
}

// Two words side by side were meant as headings, though not all of them are known.
void Table::refuse_unknown_headings(const Range& range) const {
    const auto is_word = [&](std::size_t column) { return is_heading(range.at(0, column), fields_[0].kind); };
    if (range.columns() < 2 || !is_word(0) || !is_word(1)) return;
    for (std::size_t column = 0; column < range.columns(); ++column) {
        const Cell cell = range.at(0, column);
        if (is_word(column) && !field_headed(cell)) {
            refuse("has the heading " + describe(cell) + ", but its headings are " + field_names());
        }
    }
}

void Table::assign_by_position(std::size_t fewest) {
    const std::size_t most = fields_.size();
    if (fewest > most) refuse("needs headings in its first row or column, from " + field_names());

    // Only the shape decides, so that a change of values never turns the table round.
    const auto fits = [&](std::size_t cells) { return cells >= fewest && cells <= most; };
    bool in_rows = fits(range_.columns()), in_columns = fits(range_.rows());
    if (!in_rows && !in_columns) {
        in_rows = fits(used_rows(range_.transposed()));
        in_columns = fits(used_rows(range_));
    }
    if (in_rows && in_columns && most > 1) {
        refuse("is ambiguous: it could be read by rows or by columns. Add the headings " + field_names());
    }
    if (!in_rows && !in_columns) {
        refuse("is " + std::to_string(range_.rows()) + " by " + std::to_string(range_.columns()) +
               " cells, but must have one row or column for each of: " + field_names());
    }
    if (!in_rows) range_ = range_.transposed();
    for (std::size_t field = 0; field < std::min(most, range_.columns()); ++field) column_of_[field] = field;
}

void Table::find_records(std::size_t first_row) {
    for (std::size_t row = first_row; row < range_.rows(); ++row) {
        if (!row_is_blank(range_, row)) records_.push_back(row);
    }
}

Cell Table::cell(std::size_t record, std::size_t field) const {
    return has(field) ? range_.at(records_[record], *column_of_[field]) : Blank{};
}

double Table::required(std::size_t record, std::size_t field, std::optional<Kind> kind) const {
    const std::string what = fields_.size() > 1 ? std::string(fields_[field].name) + " in " : "";
    const std::string where = size() > 1 ? "entry " + std::to_string(record + 1) + " of " : "";
    return read(cell(record, field), kind.value_or(fields_[field].kind), what + where + name_);
}

std::optional<double> Table::optional(std::size_t record, std::size_t field, std::optional<Kind> kind) const {
    if (is_blank(cell(record, field))) return std::nullopt;
    return required(record, field, kind);
}

std::vector<double> Table::all(std::size_t field) const {
    std::vector<double> values;
    for (std::size_t record = 0; record < size(); ++record) values.push_back(required(record, field));
    return values;
}

void Table::refuse(const std::string& why) const { throw Failure{excel::BadValue, name_ + " " + why}; }
