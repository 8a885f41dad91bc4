// The answer or the failure of one item in a call that has many.

#ifndef HESTONDG_OUTCOME_HPP
#define HESTONDG_OUTCOME_HPP

#include <hestondg.h>

#include <cstddef>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "error.hpp"
#include "types.hpp"

namespace hestondg {

namespace detail {
struct Outcomes;
}

/// What became of one item among many: a contract of a chain, a quote, or a trade.
template <class T> class Outcome {
public:
    Status status() const noexcept { return status_; }
    bool ok() const noexcept { return status_ == Status::Ok; }

    /// The answer, or else the exception that stands for its status.
    T value() const {
        if (status_ == Status::NotConverged) throw NotConverged(reason(), quotes(answer_));
        return best();
    }

    /// Like `value`, but also gives an answer that missed its tolerance.
    T best() const {
        if (!ok() && status_ != Status::NotConverged) throw Error(status_, reason());
        return answer_;
    }

    /// Why the item is not ok. Empty if it is.
    std::string reason() const {
        if (ok()) return {};
        return reason_ ? *reason_
                       : "it ended with status " + std::to_string(int(status_)) +
                             "; a call keeps only its first reason, so price it alone for this one";
    }

private:
    Outcome(Status status, T answer) : status_(status), answer_(std::move(answer)) {}
    friend struct detail::Outcomes;

    static std::vector<Quote> quotes(const Quote &quote) { return {quote}; }
    template <class Other> static std::vector<Quote> quotes(const Other &) { return {}; }

    Status status_;
    T answer_;
    std::shared_ptr<const std::string> reason_;
};

namespace detail {

/// The statuses that a call writes for its items.
struct Outcomes {
    enum : hestondg_status { unwritten = -1 };

    explicit Outcomes(std::size_t n) : statuses(n, unwritten) {}

    /// Pairs each status with `answer(i)`, after a call that returned `status`. Throws if that failed as a whole.
    template <class T, class Answer> std::vector<Outcome<T>> checked(hestondg_status status, Answer answer) const {
        rethrow_parked_exception();
        if (statuses.empty()) check(status);
        std::vector<Outcome<T>> outcomes;
        bool explained = false;
        for (std::size_t i = 0; i < statuses.size(); ++i) {
            if (statuses[i] == unwritten) check(status);
            const bool explains = statuses[i] != HESTONDG_OK && !explained;
            outcomes.push_back(one<T>(static_cast<Status>(statuses[i]), answer(i), explains ? last_error() : ""));
            explained |= explains;
        }
        return outcomes;
    }

    template <class T> static Outcome<T> one(Status status, T answer, const std::string &reason = "") {
        Outcome<T> outcome(status, std::move(answer));
        if (!reason.empty()) outcome.reason_ = std::make_shared<std::string>(reason);
        return outcome;
    }

    std::vector<hestondg_status> statuses;
};

} // namespace detail

} // namespace hestondg

#endif
