#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hawkes_cumulants/baseline.hpp"
#include "hawkes_cumulants/kernel.hpp"
#include "hawkes_cumulants/marks.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/weights.hpp"

namespace hawkes_cumulants {

namespace detail {
struct Model;
}

/// A linear Hawkes process, silent before time 0. Neuron i fires at the rate
///
///     baseline_i(t) + Σ_j Σ_{spikes s < t of j} gain(s) · kernel_ij(t − s),
///
/// where a spike's gain is 1 unless its neuron has marks.
///
/// A model is immutable and cheap to copy, and many threads may use one at once.
class Hawkes {
 public:
  /// `labels` is empty, or holds a distinct name for each neuron. `marks` is empty, or has one
  /// law for all neurons or one for each. A neuron that has none has the mark 1.
  Hawkes(const Kernel& kernel, const Baseline& baseline, std::vector<std::string> labels = {},
         const std::vector<std::optional<Marks>>& marks = {});

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] const std::vector<std::string>& labels() const;

  /// The kernel's integral times the mean gain: the mean number of children in i of a spike of j.
  /// It may be infinite. It is sparse if all weights are.
  [[nodiscard]] Weights branching_matrix() const;
  [[nodiscard]] double spectral_radius(const Options& options = {}) const;
  /// Whether the linear response dies out, which strong inhibition allows at a radius above 1.
  [[nodiscard]] bool is_stable(const Options& options = {}) const;

  // Each of these three throws std::invalid_argument when called on the result of any of them.

  /// One spike and its descendants, with no baseline. Without a `mark`, it draws one.
  [[nodiscard]] Hawkes cluster(const Neuron& neuron, double time = 0.0,
                               std::optional<double> mark = {}) const;
  /// The forecast from a complete history: spikes[neuron] holds its times up to `now`, and
  /// marks[neuron] their marks. Those may be left empty for a neuron that has no law of marks.
  [[nodiscard]] Hawkes given(std::vector<std::vector<double>> spikes, double now,
                             std::vector<std::vector<double>> marks = {}) const;
  /// The process that has run since for ever. It needs a constant baseline and a stable kernel.
  [[nodiscard]] Hawkes stationary(const Options& options = {}) const;

 private:
  explicit Hawkes(detail::Model model);
  friend const detail::Model& data_of(const Hawkes& model) { return *model.data_; }
  std::shared_ptr<const detail::Model> data_;
};

}  // namespace hawkes_cumulants
