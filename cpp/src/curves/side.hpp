#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

/// One observable alone, or all but that one, numbered afresh.
struct Side {
  enum class Holds : bool { one, the_rest };
  Side(const Observed& whole, const Multisets& sets, std::size_t observable, Holds holds);

  /// For each multiset of the whole, its part on this side, if that is among the side's `own`.
  [[nodiscard]] std::vector<std::uint32_t> places(const Multisets& sets,
                                                  const Multisets& own) const;

  std::vector<std::uint32_t>
      numbers;  ///< Of the whole's observables: from 1 here, or 0 if not here.
  std::vector<std::size_t> limits;
  std::size_t order;
  std::vector<std::uint32_t> others;  ///< How many of each multiset's elements are not here.
  Observed observed;
};

}  // namespace hawkes_cumulants::detail
