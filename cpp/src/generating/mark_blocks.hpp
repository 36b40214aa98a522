/// A binary tree over the cells of a law, in which one short rule can stand for a run of them.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "generating/mark_cells.hpp"

namespace hawkes_cumulants::detail {

struct MarkBlock {
  double mass = 0;
  /// If there is a rule, the variables lie on the line between these; otherwise in that box.
  std::vector<double> from{};
  std::vector<double> to{};

  /// Gauss's rule for the law along that line. For an exponent that changes by V from end to end,
  /// it errs by at most mass · (V · spread)³² times the largest exp(K).
  std::optional<MarkCell> rule{};
  double spread = 0;
  double centre = 0;  ///< The mean, as a part of the way.

  const MarkCell* cell = nullptr;       ///< Of a leaf.
  std::array<std::size_t, 2> halves{};  ///< Of any other block, the heavier first.
};

/// The root comes last. The cells must outlive the blocks.
std::vector<MarkBlock> make_blocks(const MarkCells& law, Job& job);

}  // namespace hawkes_cumulants::detail
