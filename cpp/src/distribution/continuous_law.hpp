#pragma once

#include <memory>

#include "distribution/density_table.hpp"
#include "distribution/law.hpp"
#include "distribution/terms.hpp"
#include "distribution/upper_tail.hpp"

namespace hawkes_cumulants::detail {

struct Inversion;

/// A law with a density and one atom, at 0, whose cdf is within `atol`. It is inverted whole, by
/// scales. Terms below `resolution` are not told apart.
class ContinuousLaw final : public Law {
 public:
  ContinuousLaw(const Cgf& cgf, const Terms& terms, double atol, double resolution);

  [[nodiscard]] const DensityTable& table() const { return table_; }

  [[nodiscard]] double cdf(double x, const LazyCgf& /*cgf*/) const override {
    return table_.cdf(x);
  }
  [[nodiscard]] Estimate sf(double x, const LazyCgf& cgf) const override {
    const double value = table_.sf(x);
    if (!(value < tail_below_)) return {value};
    return is_heavy_ ? tail_.untilted(x, {value, error_}, cgf()) : tail_(x, cgf());
  }
  [[nodiscard]] double density(double x, const LazyCgf& /*cgf*/) const override {
    return table_.density(x);
  }
  [[nodiscard]] double ppf(double q, const LazyCgf& /*cgf*/) const override {
    return table_.ppf(q);
  }

 private:
  ContinuousLaw(Inversion law, const Cgf& cgf, const Terms& terms, double atol);
  DensityTable tabulate(Inversion& law, bool is_signed, double atol);

  double tail_below_ = -kInfinity;  ///< Where sf is too small for the table's absolute error.
  double error_ = 0;                ///< That error.
  DensityTable table_;
  UpperTail tail_;
  bool is_heavy_;  ///< Whether the upper tail is.
};

}  // namespace hawkes_cumulants::detail
