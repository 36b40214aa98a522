#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "adjoint/adjoint_table.hpp"
#include "adjoint/field.hpp"
#include "adjoint/tape.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The derivative from the right, as all observation times move later together.
///
/// That is to move everything else earlier: the immigrant intensity, the time 0 from which a count
/// starts, and the function of a SpikeSum. With a constant baseline it leaves just Σ_j ν_j
/// M_A(start, j), which keeps its digits as the cumulant levels off.
class TimeDerivative {
 public:
  /// The tape holds the point's sweep.
  TimeDerivative(const Problem& problem, const Point& point, const Tape& tape);

  /// Takes in a panel that the table has been filled on.
  void read(const Panel& panel, const AdjointTable& table);

  [[nodiscard]] Sum value() const { return sum_; }

 private:
  /// The rise of an observable's f at a time that does not move with it.
  struct Jump {
    Time at;
    std::uint32_t neuron;
    std::uint32_t observable;
    double rise;
  };
  /// An entry of a table just before some time, given its multiset and neuron.
  using Before = std::function<double(std::size_t, std::size_t)>;

  void list_jumps(const Observed::Term& term);
  void add_slopes(const Panel& panel, const AdjointTable& table);
  void cross(Time now, const Before& moment, const Before& density);
  void add_known_part();

  const Problem& problem_;
  const Point& point_;
  std::vector<const Observed::Term*> spike_sums_;
  std::vector<Jump> jumps_;  ///< Those still to come, the next one last.
  std::size_t steps_done_ = 0;
  Sum sum_;
};

}  // namespace hawkes_cumulants::detail::adjoint
