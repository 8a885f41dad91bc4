// The mesh of a solver in stages.

#ifndef HESTONDG_MESH_HPP
#define HESTONDG_MESH_HPP

#include <hestondg.h>

#include <cstdint>
#include <vector>

#include "arrays.hpp"
#include "contract.hpp"
#include "handle.hpp"
#include "model.hpp"
#include "settings.hpp"

namespace hestondg {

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

} // namespace hestondg

#endif
