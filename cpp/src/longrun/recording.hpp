#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "recursion/cumulant_table.hpp"

namespace hawkes_cumulants::detail::longrun {

/// The solutions of M = f + Γ M for several functions f, kept from the time 0 of their sweep on.
/// Values are laid out [function][neuron], and are 0 outside the edges.
class Recording final : private Table, private Reader {
 public:
  /// Sweeps to `end`, or until the rest would add nothing to ∫ M(s + lag) M(s) ds at lags up to
  /// `longest_lag`. The job has `spent` bytes already.
  struct Plan {
    std::size_t functions;
    std::size_t neurons;
    Time end;
    double longest_lag;
    double spent;
  };
  Recording(Source& source, VolterraSolver& solver, const Plan& plan, Job& job);

  [[nodiscard]] std::size_t width() const { return plan_.functions * plan_.neurons; }
  [[nodiscard]] double bytes() const;
  /// Of the panels, from 0 on.
  [[nodiscard]] std::span<const Time> edges() const { return edges_; }
  /// The edges up to where the rest of ∫|M| is negligible.
  [[nodiscard]] std::span<const Time> bulk() const;
  /// The panel that holds the time just after this one. It may be one past the last.
  [[nodiscard]] std::size_t after(Time time) const;
  /// The largest error of any value, relative to the largest from that time on. Where
  /// inhibition makes M far smaller than f, of which it is a remainder, f sets the size.
  [[nodiscard]] double error() const { return error_; }

  /// The values at the nodes of [from, to], which lies in one panel and may run backward. They
  /// start with one function's, and go on for as long as there is workspace.
  void play(std::size_t panel, Time from, Time to, std::span<Samples> values,
            std::size_t function = 0) const;
  /// The values at a time. At an edge but the first, they are the mean of both sides.
  [[nodiscard]] std::vector<double> at(double time) const;

 private:
  struct Page {
    Buffer<Samples> values;
    std::vector<double> sizes;  ///< Of each function.
    double tail = 0;            ///< The largest.
  };

  [[nodiscard]] std::size_t entries() const override { return table_.entries(); }
  double enter(const Source& source, const VolterraSolver& solver) override {
    return table_.enter(source, solver);
  }
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver) override;
  double excess(const Panel& panel, const LocalError& local_error) override;
  bool read(const Panel& panel, const LocalError& local_error) override;
  [[nodiscard]] double faint(std::size_t function, std::size_t panel) const;
  [[nodiscard]] bool is_quiet();

  Plan plan_;
  Job& job_;
  const Source& source_;
  VolterraSolver& solver_;
  Multisets sets_;
  CumulantTable table_;
  std::vector<Time> edges_{0};
  std::vector<Page> pages_;
  std::vector<Samples> given_;  ///< One f.
  std::vector<Fit> fits_;       ///< Of each M, on the panel just judged.
  std::vector<double> peaks_;   ///< Of each function, from the longest lag on.
  double error_ = 0;
  Time loud_until_ = 0;
};

}  // namespace hawkes_cumulants::detail::longrun
