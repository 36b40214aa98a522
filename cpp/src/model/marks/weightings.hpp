#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "hawkes_cumulants/detail/terms.hpp"

namespace hawkes_cumulants::detail {

/// The distinct weightings among some terms, in the order met. The terms must outlive it.
class Weightings {
 public:
  /// It is added if it is new.
  std::size_t place_of(const Weighting& weighting) {
    const auto found = std::ranges::find_if(known_, [&](auto* own) { return *own == weighting; });
    const auto place = static_cast<std::size_t>(found - known_.begin());
    if (place == known_.size()) known_.push_back(&weighting);
    return place;
  }
  const Weighting* operator[](std::size_t place) const { return known_[place]; }

 private:
  std::vector<const Weighting*> known_;
};

}  // namespace hawkes_cumulants::detail
