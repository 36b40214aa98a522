#pragma once

#include <utility>

namespace hawkes_cumulants::detail {

/// A kernel or a baseline from what it holds.
template <class Part>
struct Rebuilt : Part {
  template <class Data>
  explicit Rebuilt(Data data) : Part(std::move(data)) {}
};

}  // namespace hawkes_cumulants::detail
