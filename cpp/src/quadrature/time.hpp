#pragma once

namespace hawkes_cumulants::detail {

/// A place on the sweep's clock. A microsecond's window after a week needs the extra digits.
using Time = long double;

}  // namespace hawkes_cumulants::detail
