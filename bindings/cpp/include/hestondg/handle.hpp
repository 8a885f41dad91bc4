// Ownership of the C interface's handles. Nothing here is for hosts to name.

#ifndef HESTONDG_HANDLE_HPP
#define HESTONDG_HANDLE_HPP

#include <hestondg.h>

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "error.hpp"

namespace hestondg {

namespace detail {

struct Free {
    void operator()(hestondg_model *handle) const { hestondg_model_free(handle); }
    void operator()(hestondg_contract *handle) const { hestondg_contract_free(handle); }
    void operator()(hestondg_settings *handle) const { hestondg_settings_free(handle); }
    void operator()(hestondg_mesh *handle) const { hestondg_mesh_free(handle); }
    void operator()(hestondg_solver *handle) const { hestondg_solver_free(handle); }
    void operator()(hestondg_risk *handle) const { hestondg_risk_free(handle); }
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

} // namespace detail

} // namespace hestondg

#endif
