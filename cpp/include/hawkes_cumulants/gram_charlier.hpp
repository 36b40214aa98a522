/// Densities from cumulants: section 4 of the paper.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

/// The density φ(z) Σ c_n H_n(z) / √κ₂, where z = (x − κ₁) / √κ₂. It may dip below 0.
///
/// Two cumulants give the Gaussian, a third adds H₃, a fourth H₄ and H₆, and more go on in
/// Edgeworth's grouping. With `hermite_degree` it is the plain series, cut there. Cumulants that
/// are not given count as 0.
class GramCharlier {
 public:
  /// From κ₁, κ₂, …, of which κ₂ must be positive.
  explicit GramCharlier(const std::vector<double>& cumulants,
                        std::optional<int> hermite_degree = {});

  /// From a result of cumulants(), with one series for each point. With the shape (order, points),
  /// a point whose variance is not positive gives NaN; with the shape (order) it is an error.
  explicit GramCharlier(const Result& cumulants, std::optional<int> hermite_degree = {});

  /// The number of points.
  [[nodiscard]] std::size_t size() const { return series_.size(); }

  [[nodiscard]] double pdf(double x, std::size_t point = 0) const;
  [[nodiscard]] double cdf(double x, std::size_t point = 0) const;
  [[nodiscard]] double sf(double x, std::size_t point = 0) const;

  /// c_0, c_1, …, as they are used.
  [[nodiscard]] const std::vector<double>& coefficients(std::size_t point = 0) const;

  /// The integral of the density's negative part, as a positive number.
  [[nodiscard]] double negative_mass(std::size_t point = 0) const;

  /// The flag of the cumulants' result.
  [[nodiscard]] bool rectified() const { return rectified_; }

 private:
  struct Series {
    double mean;
    double deviation;
    std::vector<double> coefficients;
    std::vector<double> scaled;  ///< c_n √n!, which go with the orthonormal polynomials.
  };

  std::vector<Series> series_;
  bool rectified_;
};

/// The expansion of x from its exact cumulants up to `order`, at each of its points.
GramCharlier gram_charlier(const Hawkes& model, const Observable& x, int order = 4,
                           std::optional<int> hermite_degree = {}, const Options& options = {});

}  // namespace hawkes_cumulants
