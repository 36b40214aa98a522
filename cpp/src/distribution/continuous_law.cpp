#include "distribution/continuous_law.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "distribution/upper_tail.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSmallestTerm = 1e-280;
constexpr double kInversion = 0.6;        // The parts of atol for the inversion,
constexpr double kThinning = 0.1;         // and for the final table,
constexpr double kLeastThinning = 0.005;  // which yields most of that to a hard inversion.

/// The sum of the falls of the cdf, leaving out those that ringing of this size could cause.
double negative_mass(const Measure& measure, double ringing) {
  double total = 0;
  double low = measure.mass();  // The mass above, where the current fall began and at its peak.
  double high = low;
  const auto close = [&](double restart) {
    if (high - low > ringing) total += high - low;
    low = high = restart;
  };
  for (const double above : measure.above) {
    if (above < low || above < high - ringing) close(above);
    high = std::max(high, above);
  }
  close(0);
  return total;
}

/// The mean of the closest monotone functions from above and from below. No error grows by it.
void make_monotone(Measure& measure, double mass) {
  std::vector<double>& above = measure.above;
  for (double& value : above) value = std::clamp(value, 0.0, mass);
  std::vector<double> upper = above;
  for (std::size_t k = 1, n = above.size(); k < n; ++k) {
    above[k] = std::min(above[k], above[k - 1]);
    upper[n - 1 - k] = std::max(upper[n - 1 - k], upper[n - k]);
  }
  for (std::size_t k = 0; k < above.size(); ++k) above[k] = (above[k] + upper[k]) / 2;
}

/// Within each cell the density is linear, with the gentler of the slopes toward its neighbours.
/// So it keeps its sign and its jumps.
class ContinuousLaw final : public Law {
 public:
  ContinuousLaw(Measure measure, const Terms& terms, const Inversion& law, double tail_below)
      : measure_(std::move(measure)),
        leans_(measure_.knots.size()),
        tail_below_(tail_below),
        tail_(terms, law) {
    facts.atom = law.atom;
    const std::vector<double>& x = measure_.knots;
    const auto slope_toward = [&](std::size_t cell, std::size_t other) {
      const double ratio = mass(other) / width(other) * width(cell);
      return (ratio - mass(cell)) * width(cell) / (x[other] + x[other - 1] - x[cell] - x[cell - 1]);
    };
    for (std::size_t cell = 2; cell + 1 < x.size(); ++cell) {
      const double left = slope_toward(cell, cell - 1);
      const double right = slope_toward(cell, cell + 1);
      if (left * right > 0) leans_[cell] = std::abs(left) < std::abs(right) ? left : right;
    }
    for (const double knot : x) {
      peaks_.push_back(std::max(cdf(knot), peaks_.empty() ? 0 : peaks_.back()));
    }
  }

  [[nodiscard]] double cdf(double x) const override {
    return (measure_.mass() - above(x)) + (x >= 0 ? facts.atom : 0);
  }
  [[nodiscard]] double sf(double x) const override { return above(x) + (x < 0 ? facts.atom : 0); }

  [[nodiscard]] double density(double x) const override {
    const std::size_t cell = cell_of(x);
    if (cell == 0 || cell == leans_.size()) return 0;
    const double left = (measure_.knots[cell] - x) / width(cell);
    const double value = mass(cell) + leans_[cell] * (1 - 2 * left);
    return (mass(cell) >= 0 && facts.negative_mass == 0 ? std::max(value, 0.0) : value) /
           width(cell);
  }

  [[nodiscard]] double ppf(double q) const override {
    const auto reached = std::lower_bound(peaks_.begin(), peaks_.end() - 1, q);
    const auto cell = static_cast<std::size_t>(reached - peaks_.begin());
    double high = measure_.knots[cell];
    double low = measure_.knots[cell > 0 ? cell - 1 : 0];
    if (cdf(0) >= q && (cell == 0 ? high > 0 : low < 0 && high >= 0)) high = 0;
    if (cdf(high) < q) return std::max(high, 0.0);
    if (high == 0 && cdf(0) - facts.atom < q) return 0;
    for (int halving = 0; halving < 60 && low < high; ++halving) {
      const double middle = (low + high) / 2;
      (cdf(middle) >= q ? high : low) = middle;
    }
    return high;
  }

  [[nodiscard]] bool needs_tail(double x) const override { return sf(x) < tail_below_; }
  [[nodiscard]] Estimate tail(double x, const Cgf& cgf) const override { return tail_(x, cgf); }

 private:
  /// Cell k lies between the knots k − 1 and k.
  [[nodiscard]] std::size_t cell_of(double x) const {
    const auto next = std::upper_bound(measure_.knots.begin(), measure_.knots.end(), x);
    return static_cast<std::size_t>(next - measure_.knots.begin());
  }
  [[nodiscard]] double width(std::size_t cell) const {
    return measure_.knots[cell] - measure_.knots[cell - 1];
  }
  [[nodiscard]] double mass(std::size_t cell) const {
    return measure_.above[cell - 1] - measure_.above[cell];
  }
  [[nodiscard]] double above(double x) const {
    const std::size_t cell = cell_of(x);
    if (cell == 0 || cell == leans_.size()) return cell == 0 ? measure_.mass() : 0;
    const double left = (measure_.knots[cell] - x) / width(cell);
    const double value = measure_.above[cell] + left * (mass(cell) + leans_[cell] * (1 - left));
    return mass(cell) >= 0 ? std::min(value, measure_.above[cell - 1]) : value;
  }

  Measure measure_;
  std::vector<double> leans_;  ///< Half the rise of the density across a cell, times its width.
  std::vector<double> peaks_;  ///< The most that cdf has been, up to each knot.
  double tail_below_;
  UpperTail tail_;
};

}  // namespace

std::unique_ptr<Law> make_continuous_law(const Cgf& cgf, const Terms& terms, double constant,
                                         double atol) {
  const double resolution = std::max(kSmallestTerm, 1e-17 * std::abs(constant));
  const double limit = (1 - 2 * kLeastThinning) * atol;
  Inversion law = invert_by_scales(cgf, terms, kInversion * atol, limit, resolution);
  const double mass = 1 - law.atom;
  const double negative = cgf.is_signed() ? negative_mass(law.measure, law.error / 2) : 0;
  const bool stays_signed = negative > atol || mass < 0;

  law.measure.above.back() = 0;
  const double total = law.measure.mass();
  for (double& above : law.measure.above) above = total == 0 ? 0 : above / total * mass;

  Measure measure = law.measure;
  if (!stays_signed) make_monotone(measure, mass);
  double repair = 0;  // A law that is truly negative somewhere has been moved by that.
  for (std::size_t k = 0; k < measure.above.size() && negative > 0; ++k) {
    repair = std::max(repair, std::abs(measure.above[k] - law.measure.above[k]));
  }
  const double thinning =
      std::clamp((atol - law.error) / 2.5, kLeastThinning * atol, kThinning * atol) *
      std::min(1.0, std::abs(mass));
  const double error = law.error + 2 * thinning;
  const bool keeps_repair = error + repair <= std::max(atol, error);

  auto result = std::make_unique<ContinuousLaw>(
      thinned(keeps_repair ? measure : law.measure, thinning), terms, law,
      cgf.is_signed() ? -kNoCut : std::min(0.5, error / kTailTolerance));
  result->facts.negative_mass = negative;
  result->facts.error = error;
  return result;
}

}  // namespace hawkes_cumulants::detail
