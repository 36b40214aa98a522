#pragma once

#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail {

/// A place on the sweep's clock. A microsecond's window after a week needs the extra digits.
using Time = DoubleDouble;

}  // namespace hawkes_cumulants::detail
