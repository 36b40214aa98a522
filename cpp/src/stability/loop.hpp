/// Whether a strongly connected network with inhibition is stable.
#pragma once

#include <optional>
#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"
#include "stability/transform.hpp"

namespace hawkes_cumulants::detail {

/// A gain within this of 1 counts as critical: rounding and sampling cannot tell it from 1.
inline constexpr double kCritical = 1e-13;

struct Loop {
  std::vector<Channel> channels;
  std::vector<const Transform*> transforms;  ///< Of each channel's shape.

  [[nodiscard]] std::size_t size() const { return channels.front().weights.size(); }

  /// Σ |weights| · ∫|shape|, which bounds the kernel's transform entry by entry.
  [[nodiscard]] Weights bound() const;
};

/// Counts the roots of det(I − the kernel's transform) by Nyquist's criterion, with dense matrices.
bool has_no_growing_root(const Loop& loop, Job& job);

/// Watches the response to a pulse, which needs only products with the weights. It gives no answer
/// if the response rings for very long.
std::optional<bool> does_pulse_die_out(const Loop& loop, Job& job);

}  // namespace hawkes_cumulants::detail
