#pragma once

#include <map>
#include <span>
#include <variant>

#include "linalg/lu.hpp"
#include "runtime/job.hpp"
#include "stability/blocks.hpp"

namespace hawkes_cumulants::detail {

/// (I − G)⁻¹, one block at a time. Small blocks are factored, and large ones only ever applied.
class Resolvent {
 public:
  Resolvent(Weights matrix, Job& job);

  /// Replaces b by the solution of x = b + G x, which is not finite if I − G is singular. Throws
  /// AccuracyError if a large block is too near to that.
  void solve(std::span<double> values) const;

 private:
  void solve_block(std::size_t block, std::span<double> values) const;

  Weights matrix_;
  Blocks blocks_;
  Job& job_;
  std::map<std::size_t, std::variant<Lu, Weights>> loops_;  ///< The blocks that feed themselves.
};

}  // namespace hawkes_cumulants::detail
