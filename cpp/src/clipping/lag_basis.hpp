/// The shapes that one link's effective kernel is made of, on a coarse rule over the lag.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/shape_function.hpp"

namespace hawkes_cumulants::detail::clipping {

/// A shape with its delay.
struct Form {
  Form(const Shape& shape, double form_delay);

  ShapeFunction function;
  double delay;
  double integral;
  std::vector<double> edges;  ///< Of panels on which three nodes resolve it, until it has faded.
};

/// Functions of the lag are held as their values at the nodes. The rule integrates each form
/// exactly.
class LagBasis {
 public:
  explicit LagBasis(std::span<const Form* const> forms);

  [[nodiscard]] std::size_t size() const { return values_.size(); }
  [[nodiscard]] std::size_t nodes() const { return durations.size(); }

  /// The sum of the forms with these weights.
  [[nodiscard]] std::vector<double> sum(std::span<const double> weights) const;

  /// Replaces the weights of a kernel by those that fit its effect: by least squares, with the
  /// effect's integral wherever the forms can have it.
  void fit(std::span<const double> effect, std::span<double> weights) const;

  /// A form's size and time scales.
  struct Extent {
    double mass;      ///< ∫|shape|
    double duration;  ///< (∫|shape|)² / ∫shape², which a long tail makes long.
    double width;     ///< ∫shape² over the square of its peak, which a sharp peak makes short.
    double peak;      ///< The lag of that.
  };
  std::vector<Extent> extents;

  std::vector<double> lags;        ///< Of the nodes, but for those that stand for heavy tails.
  std::vector<double> durations;   ///< The rule's weights.
  std::vector<double> projection;  ///< [form][node]: it gives the coefficients of least squares.
  std::vector<double> duals;       ///< [node][form]: the same over the durations.

 private:
  [[nodiscard]] Extent extent_of(std::span<const double> row) const;
  void complete(std::size_t form, double integral);
  [[nodiscard]] std::vector<double> least_squares(std::span<const Form* const> forms,
                                                  double penalty) const;

  std::vector<std::vector<double>> values_;  ///< [form][node]
  std::vector<double> fit_;  ///< Like the projection, with a penalty on the integral.
};

}  // namespace hawkes_cumulants::detail::clipping
