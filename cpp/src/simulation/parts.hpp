/// Trials are cut into parts that depend on nothing but their number. Each part is summed in order,
/// and the parts are merged in order, so a result has the same bits wherever its parts are run.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace hawkes_cumulants::detail::sampling {

/// The trials from `first` to just before `end`.
struct Part {
  std::size_t first;
  std::size_t end;
};

/// Enough to share among many threads, and few enough to merge quickly.
inline std::size_t part_count(std::size_t trials) {
  const auto root = static_cast<std::size_t>(std::ceil(std::sqrt(static_cast<double>(trials))));
  return std::clamp<std::size_t>(root, 1, 256);
}

inline Part part_of(std::size_t trials, std::size_t index) {
  const std::size_t count = part_count(trials);
  const auto first = [&](std::size_t k) {
    return trials / count * k + std::min(k, trials % count);
  };
  return {first(index), first(index + 1)};
}

}  // namespace hawkes_cumulants::detail::sampling
