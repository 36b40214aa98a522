#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "quadrature/panel_rule.hpp"
#include "runtime/buffer.hpp"
#include "runtime/job.hpp"
#include "sweep/stepper.hpp"

namespace hawkes_cumulants::detail {

/// Dense output: the polynomials of a sweep's accepted steps, kept to be read later, at any time
/// and in either direction.
class Trajectory {
 public:
  /// What the job holds besides, and how many such trajectories at once.
  struct Memory {
    std::string name;  ///< What a MemoryError calls the job.
    double other_bytes = 0;
    double copies = 1;
  };

  /// It has `width` components.
  Trajectory(std::size_t width, Memory memory, Job& job);

  /// Forgets the steps, but keeps their storage.
  void clear() { edges_.clear(); }

  /// Adds the step that follows the last, and returns the space for its values.
  std::span<Samples> append(const Panel& panel);

  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] std::size_t steps() const { return edges_.empty() ? 0 : edges_.size() - 1; }
  [[nodiscard]] double bytes() const;

  /// Step k lies between edges k and k + 1.
  [[nodiscard]] std::span<const Time> edges() const { return edges_; }
  [[nodiscard]] double length(std::size_t step) const {
    return (edges_[step + 1] - edges_[step]).high;
  }
  [[nodiscard]] std::span<const Samples> values(std::size_t step) const {
    return {values_[step].data(), width_};
  }

  /// The step that holds the time just after this one, or just before it; steps() if none does.
  [[nodiscard]] std::size_t after(Time time) const;
  [[nodiscard]] std::size_t before(Time time) const;

  /// Sets `out` to the components from `first` on, at the nodes of [from, to], which lies in that
  /// step and may run backward.
  void sample(std::size_t step, Time from, Time to, std::span<Samples> out,
              std::size_t first = 0) const;

  /// All components at a time, which are 0 outside the edges. At an edge other than the first, they
  /// are the mean of both sides.
  [[nodiscard]] std::vector<double> at(double time) const;

 private:
  std::size_t width_;
  Memory memory_;
  Job& job_;
  std::vector<Time> edges_;
  std::vector<Buffer<Samples>> values_;
};

}  // namespace hawkes_cumulants::detail
