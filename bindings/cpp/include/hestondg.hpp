// hestondg for C++11: values that own their handles, and exceptions in place of statuses.
//
// Units, ranges and conventions are those of hestondg.h. Model, Contract and Settings are values: a copy is cheap,
// and changing it leaves the original alone. Any number of threads may use the const members of one object.

#ifndef HESTONDG_HPP
#define HESTONDG_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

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

enum class Payoff : int32_t {
    Call = HESTONDG_CALL,
    Put = HESTONDG_PUT,
    DigitalCall = HESTONDG_DIGITAL_CALL,
    DigitalPut = HESTONDG_DIGITAL_PUT,
    AssetCall = HESTONDG_ASSET_CALL,
    AssetPut = HESTONDG_ASSET_PUT
};

enum class Exercise : int32_t {
    European = HESTONDG_EUROPEAN,
    American = HESTONDG_AMERICAN,
    Bermudan = HESTONDG_BERMUDAN
};

enum class Quantity : int32_t {
    Price = HESTONDG_PRICE,
    Delta = HESTONDG_DELTA,
    Gamma = HESTONDG_GAMMA,
    Theta = HESTONDG_THETA,
    Vega = HESTONDG_VEGA,
    Vanna = HESTONDG_VANNA,
    Volga = HESTONDG_VOLGA,
    ByRd = HESTONDG_BY_RD,
    ByRf = HESTONDG_BY_RF,
    ByKappa = HESTONDG_BY_KAPPA,
    ByTheta = HESTONDG_BY_THETA,
    BySigma = HESTONDG_BY_SIGMA,
    ByRho = HESTONDG_BY_RHO
};

enum class Knock : int32_t { Out = HESTONDG_KNOCK_OUT, In = HESTONDG_KNOCK_IN };
enum class Cells : int32_t { Rectangles = HESTONDG_RECTANGLES, Triangles = HESTONDG_TRIANGLES };
enum class RateForm : int32_t { ZeroRates = HESTONDG_ZERO_RATES, DiscountFactors = HESTONDG_DISCOUNT_FACTORS };
enum class Parameter { Rd, Rf, Kappa, Theta, Sigma, Rho };

/// Today's spot and instantaneous variance (not volatility).
struct Point {
    Point(double spot_today, double variance_today) : spot(spot_today), variance(variance_today) {}
    double spot, variance;
};

/// A price and an estimate of its error, both in the contract's currency.
struct Quote {
    double price, error_estimate;
};

/// Any quantity and an estimate of its error, in the same units.
struct Estimate {
    double value, error_estimate;
};

/// Theta is per year. Vega, vanna and volga are derivatives in the variance.
struct Greeks {
    double delta, gamma, theta, vega, vanna, volga;
};

/// A part of a curve: `value` holds up to the time `until`.
struct Piece {
    double until, value;
};

/// At `time` the spot S falls to max(S (1 - proportional) - cash, 0).
struct Dividend {
    Dividend(double when, double amount, double share = 0) : time(when), cash(amount), proportional(share) {}
    double time, cash, proportional;
};

/// Exercise when lower <= spot <= upper. Both are 0 where no spot calls for it.
struct ExerciseRange {
    double lower, upper;
};

/// Any failure, with the library's message.
class Error : public std::runtime_error {
public:
    Error(Status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    Status status() const noexcept { return status_; }

private:
    Status status_;
};

class Solver;
struct Calibration;

/// The tolerance was not met. The best answer is here, or in the Outcome that threw this.
class NotConverged : public Error {
public:
    NotConverged(const std::string &message, std::vector<Quote> best, std::shared_ptr<const Solver> solver = nullptr,
                 std::shared_ptr<const Calibration> calibration = nullptr)
        : Error(Status::NotConverged, message), best_(std::make_shared<std::vector<Quote>>(std::move(best))),
          solver_(std::move(solver)), calibration_(std::move(calibration)) {}

    /// The best price at each point, with an honest estimate. Empty for a chain or a calibration.
    const std::vector<Quote> &best() const noexcept { return *best_; }
    /// The solver behind those prices if `solve` threw this, and otherwise null.
    const std::shared_ptr<const Solver> &solver() const noexcept { return solver_; }
    /// The best fit if `calibrate` threw this, and otherwise null.
    const std::shared_ptr<const Calibration> &calibration() const noexcept { return calibration_; }

private:
    // Shared, so that copying the exception cannot throw.
    std::shared_ptr<const std::vector<Quote>> best_;
    std::shared_ptr<const Solver> solver_;
    std::shared_ptr<const Calibration> calibration_;
};

namespace detail {

inline std::string last_error() {
    char message[1024];
    hestondg_last_error(message, sizeof message);
    return message;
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

struct Free {
    void operator()(hestondg_model *handle) const { hestondg_model_free(handle); }
    void operator()(hestondg_contract *handle) const { hestondg_contract_free(handle); }
    void operator()(hestondg_settings *handle) const { hestondg_settings_free(handle); }
    void operator()(hestondg_mesh *handle) const { hestondg_mesh_free(handle); }
    void operator()(hestondg_solver *handle) const { hestondg_solver_free(handle); }
};

template <class Handle> using Owned = std::unique_ptr<Handle, Free>;

/// Calls `constructor(&handle)`, and owns the handle before anything can throw.
template <class Handle, class Constructor> Owned<Handle> make(const Constructor &constructor) {
    Handle *handle = nullptr;
    const hestondg_status status = constructor(&handle);
    Owned<Handle> owned(handle);
    check(status);
    return owned;
}

/// A handle that behaves as a value. C cannot copy one, so a change makes a new one from the calls that made the old.
template <class Handle> class Value {
public:
    // Declaring these removes the moves, so no value is ever left without a handle.
    Value(const Value &) = default;
    Value &operator=(const Value &) = default;

    /// For the C interface. It is valid until this object changes or is destroyed.
    const Handle *handle() const noexcept { return state_->handle.get(); }

protected:
    using Constructor = std::function<hestondg_status(Handle **)>;
    using Setter = std::function<hestondg_status(Handle *)>;

    explicit Value(const Constructor &constructor) : state_(new State{constructor, {}, make<Handle>(constructor)}) {}
    ~Value() = default;

    /// Applies `setter` in place of any earlier one of that `name`. If it fails, nothing changes.
    void change(const std::string &name, const Setter &setter) {
        std::shared_ptr<State> next(new State{state_->constructor, {}, make<Handle>(state_->constructor)});
        for (const auto &earlier : state_->setters) {
            if (earlier.first != name) next->setters.push_back(earlier);
        }
        next->setters.emplace_back(name, setter);
        for (const auto &named : next->setters) check(named.second(next->handle.get()));
        state_ = next;
    }

private:
    struct State {
        Constructor constructor;
        std::vector<std::pair<std::string, Setter>> setters;
        Owned<Handle> handle;
    };
    std::shared_ptr<const State> state_;
};

/// One member of each row, as C wants it.
template <class Row> std::vector<double> column(const std::vector<Row> &rows, double Row::*member) {
    std::vector<double> values;
    values.reserve(rows.size());
    for (const Row &row : rows) values.push_back(row.*member);
    return values;
}

inline void require_size(const std::string &name, std::size_t size, const std::string &other, std::size_t other_size) {
    if (size == other_size) return;
    throw Error(Status::InvalidArgument, "the length of " + name + " is " + std::to_string(size) +
                                             ", but must be that of " + other + ", " + std::to_string(other_size));
}

struct Points {
    explicit Points(const std::vector<Point> &points)
        : n(points.size()), spot(column(points, &Point::spot)), variance(column(points, &Point::variance)) {}
    std::size_t n;
    std::vector<double> spot, variance;
};

struct Quotes {
    explicit Quotes(std::size_t n) : price(n), error_estimate(n) {}

    /// The quotes of a call that returned `status`, if that is a success.
    std::vector<Quote> checked(hestondg_status status) const {
        std::vector<Quote> quotes;
        for (std::size_t i = 0; i < price.size(); ++i) quotes.push_back({price[i], error_estimate[i]});
        if (!converged(status)) throw NotConverged(last_error(), std::move(quotes));
        return quotes;
    }

    std::vector<double> price, error_estimate;
};

inline const char *name(Parameter parameter) {
    static const char *const names[] = {"rd", "rf", "kappa", "theta", "sigma", "rho"};
    const std::size_t index = static_cast<std::size_t>(parameter);
    return index < sizeof names / sizeof *names ? names[index] : "";
}

inline bool equal_but_for_case(std::string text, const std::string &lower_case) {
    for (char &c : text) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
    return text == lower_case;
}

inline double get(const hestondg_model *model, Parameter parameter, double time) {
    double out;
    check(hestondg_model_get(model, name(parameter), time, &out));
    return out;
}

constexpr std::size_t parameter_count = 6;

struct Outcomes;

} // namespace detail

/// The library's version, as "major.minor.patch".
inline std::string version() { return hestondg_version(); }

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
};

/// The upper barrier of a contract that has only a lower one. The lower barrier that means none is 0.
constexpr double no_upper_barrier = std::numeric_limits<double>::infinity();

/// An option.
class Contract : public detail::Value<hestondg_contract> {
public:
    Contract(Payoff payoff, Exercise exercise, double strike, double maturity)
        : Value([=](hestondg_contract **out) {
              return hestondg_contract_new(int32_t(payoff), int32_t(exercise), strike, maturity, out);
          }) {}

    /// A Bermudan's exercise times. Exercise at maturity is always allowed.
    Contract &set_exercise_times(const std::vector<double> &times) {
        change("exercise times", [=](hestondg_contract *contract) {
            return hestondg_contract_set_exercise_times(contract, times.size(), times.data());
        });
        return *this;
    }

    /// Forbids an American's exercise before `time`.
    Contract &set_first_exercise(double time) {
        change("first exercise", [=](hestondg_contract *to) { return hestondg_contract_set_first_exercise(to, time); });
        return *this;
    }

    /// A knock-out's rebate is paid at the hit, and a knock-in's at maturity. The barriers are watched continuously,
    /// unless they are given times or a window.
    Contract &set_barriers(Knock knock, double lower, double upper, double rebate = 0) {
        change("barriers", [=](hestondg_contract *contract) {
            return hestondg_contract_set_barriers(contract, int32_t(knock), lower, upper, rebate);
        });
        return *this;
    }

    /// Watches the barriers only at these times, in place of any window.
    Contract &set_barrier_times(const std::vector<double> &times) {
        change("watch", [=](hestondg_contract *contract) {
            return hestondg_contract_set_barrier_times(contract, times.size(), times.data());
        });
        return *this;
    }

    /// Watches the barriers only from `start` to `end`, both included, in place of any times.
    Contract &set_barrier_window(double start, double end) {
        change("watch", [=](hestondg_contract *to) { return hestondg_contract_set_barrier_window(to, start, end); });
        return *this;
    }
};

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

/// Prices the contract at each point from one solve. Throws NotConverged if any price misses the tolerance.
inline std::vector<Quote> price(const Model &model, const Contract &contract, const std::vector<Point> &points,
                                const Settings &settings = Settings()) {
    const detail::Points at(points);
    detail::Quotes out(at.n);
    return out.checked(hestondg_price(model.handle(), contract.handle(), settings.handle(), at.n, at.spot.data(),
                                      at.variance.data(), out.price.data(), out.error_estimate.data()));
}

inline Quote price(const Model &model, const Contract &contract, Point point, const Settings &settings = Settings()) {
    return price(model, contract, std::vector<Point>(1, point), settings).front();
}

/// Prices the contract for each of `strikes`, which replace its own; from one solve where it scales with the strike.
inline std::vector<Quote> price_strikes(const Model &model, const Contract &contract, Point point,
                                        const std::vector<double> &strikes, const Settings &settings = Settings()) {
    detail::Quotes out(strikes.size());
    return out.checked(hestondg_price_strikes(model.handle(), contract.handle(), settings.handle(), point.spot,
                                              point.variance, strikes.size(), strikes.data(), out.price.data(),
                                              out.error_estimate.data()));
}

/// The semi-analytic price, for Europeans that have one.
inline double price_fourier(const Model &model, const Contract &contract, Point point) {
    double out;
    detail::check(hestondg_price_fourier(model.handle(), contract.handle(), 1, &point.spot, &point.variance, &out));
    return out;
}

/// The Black volatility at which a European call or put is worth `option_price`.
inline double implied_volatility(const Model &model, const Contract &contract, double spot, double option_price) {
    double out;
    detail::check(hestondg_implied_volatility(model.handle(), contract.handle(), 1, &spot, &option_price, &out));
    return out;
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

inline std::vector<const hestondg_contract *> handles(const std::vector<Contract> &contracts) {
    std::vector<const hestondg_contract *> all;
    all.reserve(contracts.size());
    for (const Contract &contract : contracts) all.push_back(contract.handle());
    return all;
}

/// By its bits, because std::isnan is always false in a host that is compiled with -ffast-math.
inline bool is_nan(double value) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits << 1 > std::uint64_t(0x7FF) << 53;
}

/// The last message, from the end of `marker` on.
inline std::string last_error_after(const std::string &marker) {
    const std::string message = last_error();
    const std::size_t at = message.find(marker);
    return at == std::string::npos ? message : message.substr(at + marker.size());
}

} // namespace detail

struct Trade {
    Model model;
    Contract contract;
    Point point;
};

/// What became of one trade of a batch.
class Result : public Outcome<Quote> {
    explicit Result(const Outcome<Quote> &outcome) : Outcome<Quote>(outcome) {}
    friend std::vector<Result> price_batch(const std::vector<Trade> &, const Settings &);
};

/// Prices each trade, on the number of threads in the setting "threads". A bad trade spoils only its own result.
inline std::vector<Result> price_batch(const std::vector<Trade> &trades, const Settings &settings = Settings()) {
    std::vector<const hestondg_model *> models;
    std::vector<const hestondg_contract *> contracts;
    std::vector<Point> points;
    for (const Trade &trade : trades) {
        models.push_back(trade.model.handle());
        contracts.push_back(trade.contract.handle());
        points.push_back(trade.point);
    }
    const detail::Points at(points);
    detail::Quotes out(at.n);
    detail::Outcomes each(at.n);
    const hestondg_status status =
        hestondg_price_batch(at.n, models.data(), contracts.data(), settings.handle(), at.spot.data(),
                             at.variance.data(), out.price.data(), out.error_estimate.data(), each.statuses.data());
    const auto quote = [&](std::size_t i) { return Quote{out.price[i], out.error_estimate[i]}; };
    std::vector<Result> results;
    for (const auto &outcome : each.checked<Quote>(status, quote)) results.push_back(Result(outcome));
    return results;
}

/// Gives each contract on one underlying the `quantities`, in their order. A bad contract spoils only its own outcome.
inline std::vector<Outcome<std::vector<Estimate>>> price_chain(const Model &model,
                                                               const std::vector<Contract> &contracts, Point point,
                                                               const std::vector<Quantity> &quantities,
                                                               const Settings &settings = Settings()) {
    std::vector<int32_t> constants;
    for (const Quantity quantity : quantities) constants.push_back(int32_t(quantity));
    const std::size_t n = contracts.size(), width = quantities.size();
    std::vector<double> value(n * width), error_estimate(n * width);
    detail::Outcomes each(n);
    const hestondg_status status = hestondg_price_chain(
        model.handle(), n, detail::handles(contracts).data(), settings.handle(), point.spot, point.variance, width,
        constants.data(), value.data(), error_estimate.data(), each.statuses.data());
    return each.checked<std::vector<Estimate>>(status, [&](std::size_t i) {
        std::vector<Estimate> row;
        for (std::size_t k = i * width; k < (i + 1) * width; ++k) row.push_back({value[k], error_estimate[k]});
        return row;
    });
}

/// The constant volatility at which each call or put, with its own exercise, is worth its price.
inline std::vector<Outcome<double>> chain_implied_volatility(const Model &model, const std::vector<Contract> &contracts,
                                                             double spot, const std::vector<double> &prices,
                                                             const Settings &settings = Settings()) {
    detail::require_size("prices", prices.size(), "contracts", contracts.size());
    const auto chain = detail::handles(contracts);
    std::vector<double> volatility(chain.size());
    detail::Outcomes each(chain.size());
    const hestondg_status status =
        hestondg_chain_implied_volatility(model.handle(), chain.size(), chain.data(), settings.handle(), spot,
                                          prices.data(), volatility.data(), each.statuses.data());
    auto outcomes = each.checked<double>(status, [&](std::size_t i) { return volatility[i]; });

    // A call keeps only its first reason, so each refused quote is asked again alone.
    const Settings quiet = Settings(settings).set_progress(nullptr);
    for (std::size_t i = 0; i < chain.size(); ++i) {
        const hestondg_status refusal = each.statuses[i];
        if (refusal != HESTONDG_INVALID_ARGUMENT && refusal != HESTONDG_UNSUPPORTED) continue;
        if (refusal == hestondg_chain_implied_volatility(model.handle(), 1, &chain[i], quiet.handle(), spot, &prices[i],
                                                         &volatility[i], nullptr)) {
            outcomes[i] = detail::Outcomes::one(outcomes[i].status(), 0.0, detail::last_error_after("quote 0: "));
        }
    }
    return outcomes;
}

/// A fitted model.
struct Calibration {
    /// The start's rates and dividends, with the fitted kappa, theta, sigma and rho.
    Model model;
    /// The fitted v0.
    double variance;
    /// Each quote's price under the fit, or why the quote was left out.
    std::vector<Outcome<double>> prices;
};

/// Fits v0, kappa, theta, sigma and rho to the `prices`, from `start` and `point.variance`, which need not be good.
/// Without `weights`, each is one over the quote's vega. Throws NotConverged, with the best fit, if it falls short.
inline Calibration calibrate(const Model &start, const std::vector<Contract> &contracts, Point point,
                             const std::vector<double> &prices, const std::vector<double> &weights = {},
                             const Settings &settings = Settings()) {
    detail::require_size("prices", prices.size(), "contracts", contracts.size());
    if (!weights.empty()) detail::require_size("weights", weights.size(), "contracts", contracts.size());
    const auto chain = detail::handles(contracts);
    std::vector<double> fitted_price(chain.size());
    Calibration fit{start, point.variance, {}};
    hestondg_model *handle = nullptr;
    const hestondg_status status =
        hestondg_calibrate(start.handle(), chain.size(), chain.data(), settings.handle(), point.spot, prices.data(),
                           weights.empty() ? nullptr : weights.data(), &fit.variance, &handle, fitted_price.data());
    const detail::Owned<hestondg_model> fitted(handle);
    const bool converged = detail::converged(status);
    const std::string shortfall = detail::last_error();

    // A Model must know the calls that made it, so the fit is set on a copy of the start. What is fixed keeps its curve.
    for (const Parameter parameter : {Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho}) {
        if (!settings.fixed_[std::size_t(parameter)]) fit.model.set(parameter, detail::get(handle, parameter, 0));
    }

    const Settings quiet = Settings(settings).set_progress(nullptr);
    for (std::size_t i = 0; i < chain.size(); ++i) {
        if (!detail::is_nan(fitted_price[i])) {
            fit.prices.push_back(detail::Outcomes::one(Status::Ok, fitted_price[i]));
            continue;
        }
        // The library says why a quote is left out only when too few remain.
        hestondg_model *none = nullptr;
        hestondg_calibrate(start.handle(), 1, &chain[i], quiet.handle(), point.spot, &prices[i], nullptr,
                           &point.variance, &none, nullptr);
        hestondg_model_free(none);
        fit.prices.push_back(
            detail::Outcomes::one(Status::InvalidArgument, 0.0, detail::last_error_after("is left out: ")));
    }
    if (!converged) throw NotConverged(shortfall, {}, nullptr, std::make_shared<Calibration>(std::move(fit)));
    return fit;
}

/// A mesh in the variance and x = log(spot / strike), for a Solver that is run stage by stage.
class Mesh {
public:
    /// The mesh on which error control would start.
    Mesh(const Model &model, const Contract &contract, const std::vector<Point> &points,
         const Settings &settings = Settings()) {
        const detail::Points at(points);
        handle_ = detail::make<hestondg_mesh>([&](hestondg_mesh **out) {
            return hestondg_mesh_new(model.handle(), contract.handle(), settings.handle(), at.n, at.spot.data(),
                                     at.variance.data(), out);
        });
    }

    /// A mesh with these ascending edges.
    Mesh(Cells cells, const std::vector<double> &variance, const std::vector<double> &x)
        : handle_(detail::make<hestondg_mesh>([&](hestondg_mesh **out) {
              return hestondg_mesh_from_edges(int32_t(cells), variance.size(), variance.data(), x.size(), x.data(),
                                              out);
          })) {}

    const hestondg_mesh *handle() const noexcept { return handle_.get(); }

private:
    detail::Owned<hestondg_mesh> handle_;
};

/// A contract's price over a mesh, from `solve` or stage by stage. It can be moved but not copied.
class Solver {
public:
    /// A solver on one mesh, with no error control. Assemble and step it, or run it.
    Solver(const Model &model, const Contract &contract, const Mesh &mesh, const Settings &settings = Settings())
        : Solver(settings, detail::make<hestondg_solver>([&](hestondg_solver **out) {
                     return hestondg_solver_new(model.handle(), contract.handle(), mesh.handle(), settings.handle(),
                                                out);
                 })) {}

    void assemble() { detail::check(hestondg_solver_assemble(handle_.get())); }
    void run() { detail::check(hestondg_solver_run(handle_.get())); }

    /// Takes one step, and returns the time to maturity reached.
    double step() {
        double tau;
        detail::check(hestondg_solver_step(handle_.get(), &tau));
        return tau;
    }

    /// The prices and estimates at the points given to `solve`. Empty for a solver that came from elsewhere.
    const std::vector<Quote> &quotes() const noexcept { return quotes_; }

    /// The price or a Greek at each point. A point outside the mesh is refused.
    std::vector<double> query(Quantity quantity, const std::vector<Point> &points) const {
        const detail::Points at(points);
        std::vector<double> out(at.n);
        detail::check(
            hestondg_solver_query(handle(), int32_t(quantity), at.n, at.spot.data(), at.variance.data(), out.data()));
        return out;
    }

    double query(Quantity quantity, Point point) const { return query(quantity, std::vector<Point>(1, point)).front(); }

    /// What `query` gives, with an estimate of each error. The solver must stem from `solve`.
    std::vector<Estimate> estimate(Quantity quantity, const std::vector<Point> &points) const {
        const detail::Points at(points);
        std::vector<double> value(at.n), error_estimate(at.n);
        detail::check(hestondg_solver_estimate(handle(), int32_t(quantity), at.n, at.spot.data(), at.variance.data(),
                                               value.data(), error_estimate.data()));
        std::vector<Estimate> estimates;
        for (std::size_t i = 0; i < at.n; ++i) estimates.push_back({value[i], error_estimate[i]});
        return estimates;
    }

    Estimate estimate(Quantity quantity, Point point) const {
        return estimate(quantity, std::vector<Point>(1, point)).front();
    }

    Greeks greeks(Point point) const {
        return {query(Quantity::Delta, point), query(Quantity::Gamma, point), query(Quantity::Theta, point),
                query(Quantity::Vega, point),  query(Quantity::Vanna, point), query(Quantity::Volga, point)};
    }

    /// The price's derivative in a parameter at each point. This solves again, so ask for all points at once.
    std::vector<double> sensitivity(Parameter parameter, const std::vector<Point> &points) const {
        const detail::Points at(points);
        std::vector<double> out(at.n);
        detail::check(hestondg_solver_sensitivity(handle(), detail::name(parameter), at.n, at.spot.data(),
                                                  at.variance.data(), out.data()));
        return out;
    }

    double sensitivity(Parameter parameter, Point point) const {
        return sensitivity(parameter, std::vector<Point>(1, point)).front();
    }

    /// Solves another model on this mesh and these steps, so that differences hold no mesh noise.
    Solver reprice(const Model &model) const {
        return Solver(settings_, detail::make<hestondg_solver>([&](hestondg_solver **out) {
                          return hestondg_solver_reprice(handle(), model.handle(), out);
                      }));
    }

    ExerciseRange exercise_boundary(double time, double variance) const {
        ExerciseRange range;
        detail::check(hestondg_solver_exercise_boundary(handle(), 1, &time, &variance, &range.lower, &range.upper));
        return range;
    }

    /// A counter, such as "unknowns" or "time_steps".
    double stat(const std::string &name) const {
        double out;
        detail::check(hestondg_solver_stat(handle(), name.c_str(), &out));
        return out;
    }

    const hestondg_solver *handle() const noexcept { return handle_.get(); }

private:
    Solver(const Settings &settings, detail::Owned<hestondg_solver> owned)
        : settings_(settings), handle_(std::move(owned)) {}
    friend Solver solve(const Model &, const Contract &, const std::vector<Point> &, const Settings &);

    Settings settings_; // Keeps the progress callback alive.
    detail::Owned<hestondg_solver> handle_;
    std::vector<Quote> quotes_;
};

/// Does the work of `price`, and keeps the solver for Greeks and scenarios.
inline Solver solve(const Model &model, const Contract &contract, const std::vector<Point> &points,
                    const Settings &settings = Settings()) {
    const detail::Points at(points);
    hestondg_solver *handle = nullptr;
    const hestondg_status status = hestondg_solve(model.handle(), contract.handle(), settings.handle(), at.n,
                                                  at.spot.data(), at.variance.data(), &handle);
    Solver solver(settings, detail::Owned<hestondg_solver>(handle));
    const bool converged = detail::converged(status);
    detail::Quotes out(at.n);
    out.price = solver.query(Quantity::Price, points);
    solver.quotes_ = out.checked(hestondg_solver_error_estimate(handle, at.n, out.error_estimate.data()));
    if (converged) return solver;
    const auto shared = std::make_shared<Solver>(std::move(solver));
    throw NotConverged(detail::last_error(), shared->quotes(), shared);
}

inline Solver solve(const Model &model, const Contract &contract, Point point, const Settings &settings = Settings()) {
    return solve(model, contract, std::vector<Point>(1, point), settings);
}

} // namespace hestondg

#endif
