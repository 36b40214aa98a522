/// Carathéodory's elimination, on groups of marks that halve in each round (Litterer and Lyons,
/// High order recombination, 2012). Probabilities stay positive, so no moment loses digits.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "model/marks/rule.hpp"
#include "runtime/double_double.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Vector = std::vector<double>;

double inner(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// An orthonormal basis of the changes in some masses that are still allowed.
class Changes {
 public:
  explicit Changes(std::size_t masses) : basis_(masses, Vector(masses)) {
    for (std::size_t k = 0; k < masses; ++k) basis_[k][k] = 1;
  }

  [[nodiscard]] bool empty() const { return basis_.empty(); }
  [[nodiscard]] const Vector& any() const { return basis_.back(); }

  /// Leaves those that do not move Σ row · mass, by a Householder reflection. A row of at most 1
  /// that follows from earlier ones, but for rounding, changes nothing.
  void keep(const Vector& row) {
    Vector normal;
    for (const Vector& change : basis_) normal.push_back(inner(change, row));
    const double length = std::sqrt(inner(normal, normal));
    if (length <= 4 * kEpsilon) return;
    normal.back() += std::copysign(length, normal.back());
    Vector mirrored(row.size());
    for (std::size_t k = 0; k < basis_.size(); ++k) {
      for (std::size_t i = 0; i < row.size(); ++i) mirrored[i] += normal[k] * basis_[k][i];
    }
    const double scale = 2 / inner(normal, normal);
    basis_.pop_back();
    for (std::size_t k = 0; k < basis_.size(); ++k) {
      for (std::size_t i = 0; i < row.size(); ++i) basis_[k][i] -= scale * normal[k] * mirrored[i];
    }
  }

 private:
  std::vector<Vector> basis_;
};

/// Given each group's part in each moment, as [moment][group]: factors for the groups that keep all
/// the sums, and of which as many as possible are 0.
Vector eliminate(std::vector<Vector> parts, Job& job) {
  const std::size_t groups = parts[0].size();
  Vector before(groups, kNegligible);
  for (const Vector& row : parts) {
    for (std::size_t g = 0; g < groups; ++g) before[g] = std::max(before[g], std::abs(row[g]));
  }
  Changes changes(groups);
  for (Vector& row : parts) {
    job.poll();
    for (std::size_t g = 0; g < groups; ++g) row[g] /= before[g];
    changes.keep(row);
  }

  // The shortest step, in either direction, drops the faintest groups first.
  Vector masses = before;
  std::vector<char> dropped(groups);
  while (!changes.empty()) {
    const Vector change = changes.any();
    std::size_t first = 0;
    double step = kInfinity;
    for (std::size_t g = 0; g < groups; ++g) {
      if (dropped[g] != 0 || !(masses[g] < std::abs(step * change[g]))) continue;
      first = g;
      step = masses[g] / change[g];
    }
    dropped[first] = 1;
    for (std::size_t g = 0; g < groups; ++g) {
      masses[g] = dropped[g] != 0 ? 0 : std::max(0.0, masses[g] - step * change[g]);
    }
    Vector own(groups);
    own[first] = 1;
    changes.keep(own);
  }
  for (std::size_t g = 0; g < groups; ++g) masses[g] /= before[g];
  return masses;
}

/// The marks whose probability is above 0.
MarkRule possible(const MarkRule& rule) {
  const auto kept = [&](const Vector& values) {
    Vector some;
    for (std::size_t n = 0; n < values.size(); ++n) {
      if (rule.probabilities[n] > 0) some.push_back(values[n]);
    }
    return some;
  };
  MarkRule rest{kept(rule.probabilities), kept(rule.gains), {}, rule.error, rule.factors};
  for (const Vector& weights : rule.weights) rest.weights.push_back(kept(weights));
  return rest;
}

struct Moments {
  std::vector<DoubleDouble> values;
  Vector sizes;  ///< Of the absolute values.
};

/// Of the marks [from, to).
Moments moments_of(const MarkRule& rule, const Multisets& products, std::size_t from,
                   std::size_t to) {
  Moments moments{std::vector<DoubleDouble>(products.size()), Vector(products.size(), kNegligible)};
  Vector values(products.size());
  for (std::size_t n = from; n < to; ++n) {
    rule.products_at(n, products, values);
    for (std::size_t m = 0; m < values.size(); ++m) {
      moments.values[m] += values[m];
      moments.sizes[m] += std::abs(values[m]);
    }
  }
  return moments;
}

}  // namespace

MarkRule recombine(const MarkRule& fine, const MarkNeeds& needs, Job& job) {
  const Multisets products = needs.products(job);
  MarkRule rule = possible(fine);
  rule.scale(products);
  const Moments exact = moments_of(rule, products, 0, rule.size());
  if (!std::ranges::all_of(exact.sizes, [](double size) { return std::isfinite(size); })) {
    throw std::overflow_error(
        "a moment of the marks is past the range of a double. Try a lower order");
  }

  // Half of the groups go if they are twice the independent moments, whose number is not known.
  for (std::size_t wanted = 2 * (needs.order + 1);;) {
    const std::size_t count = rule.size();
    const std::size_t groups = std::min(wanted, count);
    const auto first_of = [&](std::size_t group) { return group * count / groups; };
    std::vector<Vector> parts(products.size(), Vector(groups));
    for (std::size_t g = 0; g < groups; ++g) {
      job.poll();
      const Moments own = moments_of(rule, products, first_of(g), first_of(g + 1));
      for (std::size_t m = 0; m < parts.size(); ++m)
        parts[m][g] = own.values[m].high / exact.sizes[m];
    }
    const Vector factors = eliminate(std::move(parts), job);
    for (std::size_t g = 0; g < groups; ++g) {
      for (std::size_t n = first_of(g); n < first_of(g + 1); ++n)
        rule.probabilities[n] *= factors[g];
    }
    rule = possible(rule);
    if (groups == count) break;
    if (4 * rule.size() > 3 * count) wanted *= 2;
  }

  const Moments kept = moments_of(rule, products, 0, rule.size());
  double worst = 0;
  for (std::size_t m = 0; m < products.size(); ++m) {
    worst = std::max(worst, std::abs((kept.values[m] - exact.values[m]).high) / exact.sizes[m]);
  }
  rule.error += worst;
  return rule;
}

}  // namespace hawkes_cumulants::detail
