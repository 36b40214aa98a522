/// Quadrature over the law of a mark.
///
/// At order n, every entry of the table is a polynomial of degree n in a spike's gain and in the
/// functions of its mark that weight the observables. So any finite law that has the same moments
/// of those variables gives the same cumulants.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "hawkes_cumulants/detail/terms.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

class MarkLaw;

/// The moments that a rule must keep: products of at most `order` factors, with no more than so
/// many of each variable.
struct MarkNeeds {
  std::size_t order;
  std::size_t of_gain;  ///< It may be 0.
  std::vector<std::pair<Weighting, std::size_t>> of_weightings{};

  /// The products, as multisets of the weightings and then, if it is needed, of the gain.
  [[nodiscard]] Multisets products(Job& job) const;
};

/// A finite law, by what the variables are at each of its marks.
struct MarkRule {
  std::vector<double> probabilities;
  std::vector<double> gains;                   ///< Empty if they are not needed.
  std::vector<std::vector<double>> weights{};  ///< [weighting][mark]
  double error = 0;  ///< The worst of any moment, relative to that of the absolute value.
  /// For each variable, a factor that brings its moments near 1, so that no product leaves range.
  std::vector<double> factors{};

  [[nodiscard]] std::size_t size() const { return probabilities.size(); }
  /// Sets the factors, from the marks that it has.
  void scale(const Multisets& products);
  /// Sets each product of the scaled variables at one mark, times that mark's probability.
  void products_at(std::size_t mark, const Multisets& products, std::span<double> values) const;
};

/// A finite law itself, or else Gauss's rule on panels of the log odds, which are bisected until
/// each product is resolved. There is none if a moment is infinite.
std::optional<MarkRule> fine_rule(const MarkLaw& law, const MarkNeeds& needs, Job& job);

/// Some of a rule's marks, with new probabilities that keep the moments. They are no more than the
/// moments that are independent.
MarkRule recombine(const MarkRule& fine, const MarkNeeds& needs, Job& job);

}  // namespace hawkes_cumulants::detail
