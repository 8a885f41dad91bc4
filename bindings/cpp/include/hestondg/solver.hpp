// A solve that is kept, for Greeks and scenarios, or run stage by stage.

#ifndef HESTONDG_SOLVER_HPP
#define HESTONDG_SOLVER_HPP

#include <hestondg.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "handle.hpp"
#include "mesh.hpp"
#include "model.hpp"
#include "settings.hpp"

namespace hestondg {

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
