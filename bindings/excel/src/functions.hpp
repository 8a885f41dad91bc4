// The worksheet functions: their names, arguments and help, and what they do with their ranges.
#pragma once

#include "solves.hpp"

struct Argument {
    const char* name;
    const char* help;
    // Where each option keeps it. Null for an optional range, which all the options share.
    double Option::* member = nullptr;
    Kind kind = Kind::Number;
    // Whether each option's value may be left out, by leaving the whole argument blank.
    bool optional = false;
};

struct Function {
    const char* name;       // On the worksheet, after "HESTONDG.".
    const char* procedure;  // As exported. The companion that gives its reasons adds "_why".
    const char* help;
    std::vector<Argument> arguments;
    Results (*answer)(const std::vector<Request>&, const Terms&);
    // One label makes a result in the shape of the inputs, and more make a table.
    std::vector<std::string> (*labels)(const Terms&);
    // Whether the options make one book, so that the lines of the answer are not one for each.
    bool is_book = false;
};

Function price_function();
Function greeks_function();
Function boundary_function();
Function implied_volatility_function();
Function chain_function();
Function chain_volatility_function();
Function calibrate_function();
Function risk_function();
Function price_at_function();

// `ranges` holds one range for each of the function's arguments.
Grid evaluate(const Function& function, const std::vector<Range>& ranges);

// For each option, or for a book as a whole, the reason for its error, or "OK".
Grid explain(const Function& function, const std::vector<Range>& ranges);
