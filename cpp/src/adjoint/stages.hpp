/// An exponential or rising shape g and its derivatives, as sums of the stages of one cascade.
///
/// With f and s the shape's fast and slow rates, h_0 is exp(−f y), and h_1, h_2 and h_3 each follow
/// the one before at the rates f, s and s. With one rate b, h_p is (b y)ᵖ / p! · exp(−b y). No
/// stage is a difference, so the sums keep their digits however near or far apart the rates are.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "adjoint/field.hpp"
#include "model/marks/atoms.hpp"

namespace hawkes_cumulants::detail::adjoint {

inline constexpr std::size_t kStages = 4;

/// ψ_p(x) = ∫ h_p(x − y) u(y) dy at one time, for each stage p.
using Trace = std::array<double, kStages>;

/// Without a rise there are two stages, and this entry counts the known spikes of that very time.
inline constexpr std::size_t kJustFired = 2;

/// Anything linear in a shape, for each of three shapes: g, −decay · ∂g/∂decay, and s g − ∂g/∂rise.
/// At a rise of 0, the last is a delta just after lag 0.
using Terms = std::array<double, 3>;

/// A neuron's spikes, each counted in one way.
struct Counted {
  /// A user's weighting may be called here. Gains are the very ones, not those over their scale.
  Counted(const Model& model, std::size_t of, Counting counting);

  std::size_t neuron;
  std::vector<double> atoms;
  KnownCounts known;
};

class Stages {
 public:
  /// [p][q] is what a unit of stage q leaves in stage p after some lag. So [p][0] is h_p.
  using Transfer = std::array<Trace, kStages>;

  /// The rise time of an alpha shape is no parameter, but moves with the decay.
  Stages(const Shape& shape, bool is_alpha);

  [[nodiscard]] double decay() const { return decay_; }
  [[nodiscard]] double slow_rate() const { return slow_; }
  [[nodiscard]] double fast_rate() const { return fast_; }
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] bool rises() const { return count_ > 2; }
  /// How many of the three terms the derivatives need.
  [[nodiscard]] std::size_t terms() const { return is_alpha_ ? 2 : 3; }

  /// The factor of each stage in a term. They leave out the delta.
  [[nodiscard]] const Trace& factors(std::size_t term) const { return factors_[term]; }
  /// The terms at a time, from the trace there and from u just before.
  [[nodiscard]] Terms terms_of(const Trace& trace, double density) const;

  [[nodiscard]] Transfer transfer(double lag) const;

  /// The trace of the spikes that no sweep covers: the known ones before a time, or with
  /// `inclusive` up to it, and in the stationary regime the mean of all.
  [[nodiscard]] Trace trace_of_past(const Model& model, const Counted& spikes, double time,
                                    bool inclusive) const;

  /// Adds a multiple of decay · ∂g/∂decay.
  void add_log_decay_slope(double factor, const Terms& terms, Sum& sum) const {
    if (is_alpha_) sum += factor * terms[0];
    sum += (is_alpha_ ? -2 : -1) * factor * terms[1];
  }
  /// Adds a multiple of ∂g/∂rise.
  void add_rise_slope(double factor, const Terms& terms, Sum& sum) const {
    if (is_alpha_) return;
    sum += factor * (slow_ * terms[0]);
    sum += -factor * terms[2];
  }

  bool operator==(const Stages&) const = default;

 private:
  double decay_;
  double slow_;
  double fast_;
  std::size_t count_ = 2;
  bool is_alpha_;
  std::array<Trace, 3> factors_{{{1}, {0, 1}, {}}};
};

}  // namespace hawkes_cumulants::detail::adjoint
