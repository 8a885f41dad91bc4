// Reads an optional range as a list of records: in rows or columns, with or without headings.
#pragma once

#include "reading.hpp"

struct Field {
    const char* name;
    const char* spellings;  // Of its heading, as `is_spelled` takes them.
    Kind kind;
};

class Table {
public:
    // Without headings the fields come in the order given, and a record has at least `fewest_unlabelled` cells.
    // If that exceeds the number of fields, headings are required.
    Table(std::string name, Range range, std::vector<Field> fields, std::size_t fewest_unlabelled);

    // The number of records. Blank ones do not count.
    std::size_t size() const { return records_.size(); }
    bool has(std::size_t field) const { return column_of_[field].has_value(); }

    // `kind` replaces the field's, where it depends on the record.
    double required(std::size_t record, std::size_t field, std::optional<Kind> kind = {}) const;
    std::optional<double> optional(std::size_t record, std::size_t field, std::optional<Kind> kind = {}) const;
    // A required field of every record.
    std::vector<double> all(std::size_t field) const;

    [[noreturn]] void refuse(const std::string& why) const;

private:
    Cell cell(std::size_t record, std::size_t field) const;
    std::optional<std::size_t> field_headed(const Cell& cell) const;
    std::size_t count_headings(const Range& range) const;
    std::string field_names() const;
    void assign_by_headings();
    void refuse_unknown_headings(const Range& range) const;
    void assign_by_position(std::size_t fewest);
    void find_records(std::size_t first_row);

    std::string name_;
    Range range_;  // Turned so that each record is a row.
    std::vector<Field> fields_;
    std::vector<std::optional<std::size_t>> column_of_;
    std::vector<std::size_t> records_;
};
