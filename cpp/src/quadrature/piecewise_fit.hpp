/// The two halves of sample_function: bisect until every piece fits, then join the pieces again
/// wherever one polynomial serves, which leaves a single edge at an undeclared jump or kink.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "quadrature/piecewise.hpp"

namespace hawkes_cumulants::detail {

/// The error allowed in a piece, relative to its largest value.
inline constexpr double kFitTolerance = 1e-13;

struct Piece {
  double from;
  double to;
  std::vector<Samples> samples{};  ///< One for each component. None in the sliver around a jump.
  std::vector<double> noise{};     ///< The absolute error that each component cannot get below.

  [[nodiscard]] double length() const { return to - from; }
  [[nodiscard]] double node(std::size_t k) const { return from + length() * panel_rule().nodes[k]; }
  [[nodiscard]] Samples weights_at(double x) const {
    return interpolation_weights((x - from) / length());
  }
};

/// Fits one function, on one range after another.
class Fitter {
 public:
  Fitter(const Function& function, std::string_view name, std::size_t rows)
      : function_(function), name_(name), rows_(rows) {}

  /// Pieces that cover [from, to], in order. Besides their own nodes they agree with `probes`
  /// evenly spaced values, and with others that crowd toward both ends, where narrow features tend
  /// to be.
  std::vector<Piece> fit(double from, double to, std::size_t probes);

  /// The integral of the error that noise and slivers left, relative to that of |f|.
  [[nodiscard]] double error() const { return mass_ > 0 ? lost_ / mass_ : 0; }

 private:
  struct Trial;

  /// The values at the times, as [component][time].
  std::vector<double> values_at(const std::vector<double>& times);
  void place_probes(double from, double to, std::size_t count);
  void sample(std::span<Trial> trials);
  bool fits(Trial& trial);
  [[nodiscard]] std::vector<double> local_errors(const Trial& trial) const;
  std::vector<double> noise_within(const Piece& piece);

  const Function& function_;
  std::string_view name_;
  std::size_t rows_;
  std::size_t width_ = 0;
  std::size_t trials_ = 0;
  std::vector<double> peaks_;  ///< The largest size of each component so far.
  std::vector<double> probe_times_;
  std::vector<double> probe_values_;
  double mass_ = 0;
  double lost_ = 0;
};

}  // namespace hawkes_cumulants::detail
