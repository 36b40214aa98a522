/// The exact law of an observable, by inverting its generating function.
#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants {

/// One law for each point of an observable. A whole-number combination of counts has `pmf`; any
/// other has `pdf` and one atom. Under inhibition it is the linear model's law, which can be
/// negative in places. Copies share their state, and threads may use one at once.
///
/// Parts of a law take more sweeps when they are first asked for, under the `options` of that
/// question, and are then kept.
class Distribution {
 public:
  /// The number of points.
  [[nodiscard]] std::size_t size() const;

  /// Whether it has `pmf`, and not `pdf`. Asking for the other throws std::invalid_argument.
  [[nodiscard]] bool is_discrete() const;

  [[nodiscard]] double cdf(double x, std::size_t point = 0, const Options& options = {}) const;
  [[nodiscard]] double pmf(double x, std::size_t point = 0, const Options& options = {}) const;
  /// The density of all but the atom.
  [[nodiscard]] double pdf(double x, std::size_t point = 0, const Options& options = {}) const;
  /// The least x at which cdf reaches q.
  [[nodiscard]] double ppf(double q, std::size_t point = 0, const Options& options = {}) const;
  /// The chance of being above x. With no negative weight it keeps three digits down to 1e-12, or
  /// throws AccuracyError.
  [[nodiscard]] double sf(double x, std::size_t point = 0, const Options& options = {}) const;

  /// The same for each argument, at the point that goes with it.
  [[nodiscard]] std::vector<double> cdf(const std::vector<double>& x,
                                        const std::vector<std::size_t>& points,
                                        const Options& options = {}) const;
  [[nodiscard]] std::vector<double> pmf(const std::vector<double>& x,
                                        const std::vector<std::size_t>& points,
                                        const Options& options = {}) const;
  [[nodiscard]] std::vector<double> pdf(const std::vector<double>& x,
                                        const std::vector<std::size_t>& points,
                                        const Options& options = {}) const;
  [[nodiscard]] std::vector<double> ppf(const std::vector<double>& q,
                                        const std::vector<std::size_t>& points,
                                        const Options& options = {}) const;
  [[nodiscard]] std::vector<double> sf(const std::vector<double>& x,
                                       const std::vector<std::size_t>& points,
                                       const Options& options = {}) const;

  /// The probability that no random spike contributes, and the observable's value then.
  [[nodiscard]] double atom(std::size_t point = 0) const;
  [[nodiscard]] double atom_location(std::size_t point = 0) const;

  /// The mass of the law's negative part, as a positive number.
  [[nodiscard]] double negative_mass(std::size_t point = 0) const;
  /// Whether that exceeds atol at some point, or a mean rate is negative.
  [[nodiscard]] bool rectified() const;

 private:
  struct State;
  friend Distribution distribution(const Hawkes&, const Observable&, double, const Options&);
  explicit Distribution(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

/// The law of x, with `cdf` to within `atol` and `pmf` to within 1e-12, or else AccuracyError. It
/// throws std::invalid_argument for a law of another form, or one that cannot be inverted.
/// `options.rtol` is not used.
Distribution distribution(const Hawkes& model, const Observable& x, double atol = 1e-4,
                          const Options& options = {});

}  // namespace hawkes_cumulants
