/// Fits polynomials to a function by bisection, with edge detection for its jumps (Pachón, Platte
/// and Trefethen, Piecewise-smooth chebfuns, 2010).
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "quadrature/panel_rule.hpp"
#include "quadrature/probes.hpp"

namespace hawkes_cumulants::detail {

/// The error allowed in a piece, relative to its largest value.
inline constexpr double kFitTolerance = 1e-13;

struct Piece {
  double from;
  double to;
  double floor = 0;                ///< Bisection ends at this length, or where doubles do.
  bool is_sliver = false;          ///< Whether it ended here with no fit.
  std::vector<Samples> samples{};  ///< One for each component.
  std::vector<double> noise{};     ///< The absolute error that each component cannot get below.

  [[nodiscard]] double length() const { return to - from; }
  [[nodiscard]] double shortest() const;
  [[nodiscard]] double node(std::size_t k) const { return from + length() * panel_rule().nodes[k]; }
  [[nodiscard]] Samples weights_at(double x) const {
    return interpolation_weights((x - from) / length());
  }
};

/// Fits one function, on one stretch after another.
class Fitter {
 public:
  Fitter(const Function& function, std::string_view name, std::size_t rows)
      : function_(function), name_(name), rows_(rows) {}

  /// The function's values, as [component][time].
  std::vector<double> values_at(std::span<const double> times);

  /// Appends pieces that cover the stretch between these edges, and that agree with the probes as
  /// well as with their own nodes. Throws AccuracyError if that takes too many.
  void fit(std::span<const double> edges, const Probes& probes, std::vector<Piece>& pieces);

  /// The integral of the error that noise and jumps left.
  [[nodiscard]] double lost() const { return lost_; }

 private:
  struct Trial;
  struct Jump;

  void note_peaks(std::span<const double> times, std::span<const double> values);
  [[nodiscard]] double rounding(const Piece& piece, std::size_t component) const;
  void sample(std::span<Trial> trials);
  bool fits(Trial& trial, const Probes& probes);
  [[nodiscard]] std::vector<double> local_errors(const Trial& trial, const Probes& probes) const;
  std::vector<double> noise_within(const Piece& piece);
  static std::optional<Jump> suspect_jump(Trial& trial);
  void locate(std::span<Jump> jumps);

  /// The largest |f| so far, and the largest |f| times its distance from the start.
  struct Peak {
    double value = 0;
    double moment = 0;
  };

  const Function& function_;
  std::string_view name_;
  std::size_t rows_;
  std::size_t width_ = 0;
  std::size_t trials_ = 0;
  double start_ = 0;
  std::vector<Peak> peaks_;
  double lost_ = 0;
};

}  // namespace hawkes_cumulants::detail
