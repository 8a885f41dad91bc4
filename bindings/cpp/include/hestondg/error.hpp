// Statuses, and the exceptions that stand for them.

#ifndef HESTONDG_ERROR_HPP
#define HESTONDG_ERROR_HPP

#include <hestondg.h>

#include <cstddef>
#include <exception>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "types.hpp"

namespace hestondg {

enum class Status : hestondg_status {
    Ok = HESTONDG_OK,
    InvalidArgument = HESTONDG_INVALID_ARGUMENT,
    InvalidHandle = HESTONDG_INVALID_HANDLE,
    WrongState = HESTONDG_WRONG_STATE,
    NotConverged = HESTONDG_NOT_CONVERGED,
    LimitExceeded = HESTONDG_LIMIT_EXCEEDED,
    Cancelled = HESTONDG_CANCELLED,
    Unsupported = HESTONDG_UNSUPPORTED,
    InternalError = HESTONDG_INTERNAL_ERROR
};

/// Any failure, with the library's message.
class Error : public std::runtime_error {
public:
    Error(Status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    Status status() const noexcept { return status_; }

private:
    Status status_;
};

class Risk;
class Solver;
struct Calibration;

/// The tolerance was not met. The best answer is here, or in the Outcome that threw this.
class NotConverged : public Error {
public:
    NotConverged(const std::string &message, std::vector<Quote> best, std::shared_ptr<const Solver> solver = nullptr,
                 std::shared_ptr<const Calibration> calibration = nullptr, std::shared_ptr<const Risk> risk = nullptr)
        : Error(Status::NotConverged, message), best_(std::make_shared<std::vector<Quote>>(std::move(best))),
          solver_(std::move(solver)), calibration_(std::move(calibration)), risk_(std::move(risk)) {}

    /// The best price at each point, with an honest estimate. Empty for a chain, a calibration or a risk.
    const std::vector<Quote> &best() const noexcept { return *best_; }
    /// The solver behind those prices if `solve` threw this, and otherwise null.
    const std::shared_ptr<const Solver> &solver() const noexcept { return solver_; }
    /// The best fit if `calibrate` threw this, and otherwise null.
    const std::shared_ptr<const Calibration> &calibration() const noexcept { return calibration_; }
    /// The best risk if Risk's constructor threw this, and otherwise null.
    const std::shared_ptr<const Risk> &risk() const noexcept { return risk_; }

private:
    // Shared, so that copying the exception cannot throw.
    std::shared_ptr<const std::vector<Quote>> best_;
    std::shared_ptr<const Solver> solver_;
    std::shared_ptr<const Calibration> calibration_;
    std::shared_ptr<const Risk> risk_;
};

namespace detail {

inline std::string last_error() {
    char message[1024];
    hestondg_last_error(message, sizeof message);
    return message;
}

/// The last message, from the end of `marker` on.
inline std::string last_error_after(const std::string &marker) {
    const std::string message = last_error();
    const std::size_t at = message.find(marker);
    return at == std::string::npos ? message : message.substr(at + marker.size());
}

/// What this thread's progress callback threw. It waits here, as it must not unwind through the library.
inline std::exception_ptr &parked_exception() {
    static thread_local std::exception_ptr exception;
    return exception;
}

inline void rethrow_parked_exception() {
    std::exception_ptr exception;
    std::swap(exception, parked_exception());
    if (exception) std::rethrow_exception(exception);
}

inline void check(hestondg_status status) {
    rethrow_parked_exception();
    if (status != HESTONDG_OK) throw Error(static_cast<Status>(status), last_error());
}

/// Like `check`, for a call that also answers when it misses its tolerance. Returns whether it met it.
inline bool converged(hestondg_status status) {
    check(status == HESTONDG_NOT_CONVERGED ? HESTONDG_OK : status);
    return status == HESTONDG_OK;
}

} // namespace detail

} // namespace hestondg

#endif
