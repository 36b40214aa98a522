/// Where the solution is not smooth. A jump at a break comes back after each delay, one derivative
/// smoother each time, along every path of the network. Panels that end on those kinks keep their
/// high order (Bellen and Zennaro, 2003). This only saves work: a panel's error is measured whether
/// or not it holds a kink.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "quadrature/time.hpp"
#include "volterra/history/circuit.hpp"

namespace hawkes_cumulants::detail {

class Kinks {
 public:
  Kinks(const Circuit& circuit, double horizon);

  /// A kink may leave a relative tail of `tolerance`. If there is a `discount_rate`, a tail counts
  /// as Readings says.
  void reset(double tolerance, double discount_rate);

  /// These neurons' sources may jump now; all of them, if none is listed.
  void add_breakpoint(std::span<const std::uint32_t> neurons);

  /// The longest that the next panel should be.
  [[nodiscard]] double longest() const;

  void advance(double length);

 private:
  struct Link {
    std::uint32_t to;
    Corner corner;  ///< With the delay and the weight in it; size and width in units of `unit_`.
  };
  /// Its age, and how long a panel that holds it may be.
  using Kink = std::pair<Time, double>;

  /// It is `crowded` if earlier breakpoints have left more than a few kinks ahead.
  [[nodiscard]] std::vector<Kink> after_breakpoint(std::span<const std::uint32_t> nodes,
                                                   bool crowded) const;

  /// From each node. Where many neurons share few delays, one node stands for them all.
  std::vector<std::vector<Link>> links_;
  double unit_ = 0;  ///< The longest lag of a link.
  double rate_ = 0;  ///< The fastest of the shapes.
  std::size_t neurons_;
  double horizon_;
  double discount_rate_ = 0;
  double tolerance_ = 0;
  std::map<std::pair<std::vector<std::uint32_t>, bool>, std::vector<Kink>> known_;

  Time now_ = 0;
  Time last_breakpoint_ = 0;
  std::multimap<Time, double> ahead_;
};

}  // namespace hawkes_cumulants::detail
