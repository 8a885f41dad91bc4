// Answers a list of options as chains, in which the library finds what the contracts share.
#pragma once

#include "library.hpp"
#include "spill.hpp"

// Each gives one line of results for each request, with a Failure where there is none.
Results chain_values(const std::vector<Request>& requests, const Terms& terms);
Results chain_volatilities(const std::vector<Request>& requests, const Terms& terms);

// What the items of a line of `chain_values` are.
std::vector<std::string> chain_labels(const Terms& terms);

// Options as the library takes them.
struct Chain {
    std::vector<std::size_t> places;  // Among the requests.
    std::vector<Option> options;
    std::vector<const hestondg_contract*> contracts;
    std::vector<Handle<hestondg_contract>> owned;

    std::size_t size() const { return places.size(); }
    std::vector<double> each(double Option::* member) const;
    // Throws unless all the options agree on `member`. The reason ends with `item`, the word for one of them.
    void require_one(const std::string& name, double Option::* member, const std::string& item) const;
    // Throws the request's Failure, or its contract's.
    void add(std::size_t place, const Request& request, const Terms& terms, Longest longest);
};
