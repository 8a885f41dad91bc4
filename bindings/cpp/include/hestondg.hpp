// hestondg for C++11: values that own their handles, and exceptions in place of statuses.
//
// Units, ranges and conventions are those of hestondg.h. Model, Contract and Settings are values: a copy is cheap,
// and changing it leaves the original alone. Any number of threads may use the const members of one object.

#ifndef HESTONDG_HPP
#define HESTONDG_HPP

#include <hestondg.h>

#include <string>

#include "hestondg/batch.hpp"
#include "hestondg/calibration.hpp"
#include "hestondg/chain.hpp"
#include "hestondg/contract.hpp"
#include "hestondg/error.hpp"
#include "hestondg/mesh.hpp"
#include "hestondg/model.hpp"
#include "hestondg/outcome.hpp"
#include "hestondg/price.hpp"
#include "hestondg/risk.hpp"
#include "hestondg/settings.hpp"
#include "hestondg/solver.hpp"
#include "hestondg/types.hpp"

namespace hestondg {

/// The library's version, as "major.minor.patch".
inline std::string version() { return hestondg_version(); }

} // namespace hestondg

#endif
