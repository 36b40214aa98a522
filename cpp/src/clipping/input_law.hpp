/// The law of a neuron's rate before clipping, u = baseline + Σ spikes' kernels, by its transform.
///
/// For a spike of source j at the lag t, let g = E exp(z · gain · kernel(t)) − 1. With c the
/// sources' covariance density, the spikes that come with it have the *pull*
///
///     p_j(t) = Σ_k ∫ c_jk(t − s) g_k(s) ds / rate_j,
///
/// and log E exp(z u) ≈ z · baseline + Σ_j rate_j ∫ g_j (1 + p_j / 2 + …) dt. That is the expansion
/// of the generating functional in factorial cumulants, up to pairs, so u has the right mean and
/// variance. The dots stand for larger groups of spikes.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "clipping/wiring.hpp"
#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail::clipping {

/// Which of the sources' correlations count in the effect of a spike.
enum class Closure : std::uint8_t {
  poisson,  ///< None: the covariances are empty.
  pairs,    ///< Those of the spike with the others.
  chains,   ///< Also those of the others among themselves.
};

/// What a neuron receives.
struct Input {
  const Wiring& wiring;
  const Target& target;
  std::span<const Gains> gains;         ///< Of all neurons,
  std::span<const double> rates;        ///< and their rates.
  std::span<const double> covariances;  ///< Of its features.
  Closure closure;
  /// A pull is divided by its source's rate, or by this if it is more, and so fades with the rate.
  std::span<const double> least_rates;

  /// Calls visit(link, its first row). The rows are the nodes of the lag, link after link.
  template <class Visit>
  void for_each_link(const Visit& visit) const {
    std::size_t row = 0;
    for (const Link& link : target.links) {
      visit(link, row);
      row += link.basis->nodes();
    }
  }
};

/// A function of z at 16 nodes.
struct AtNodes {
  Samples real{};
  Samples imag{};

  [[nodiscard]] std::complex<double> at(std::size_t k) const { return {real[k], imag[k]}; }
  void set(std::size_t k, std::complex<double> value) {
    real[k] = value.real();
    imag[k] = value.imag();
  }
};

/// Many of them, as complex_expm1() and multiply() take them.
struct Table {
  explicit Table(std::size_t rows) : real(rows), imag(rows) {}
  std::vector<Samples> real;
  std::vector<Samples> imag;
};

class InputLaw {
 public:
  InputLaw(const Input& input, Job& job);

  [[nodiscard]] std::size_t rows() const { return jumps_.real.size(); }
  /// A jump that lifts u clear of its inhibition. The rest of a larger one is never clipped, and is
  /// left out of the transform.
  [[nodiscard]] double cap() const { return cap_; }
  /// Of the baseline and the capped jumps.
  [[nodiscard]] double largest() const { return largest_; }

  /// log E exp(z · (u − baseline)).
  AtNodes log_transform(const AtNodes& z);

  /// Integrals over z, one for each row.
  struct Effects {
    std::vector<double> alone;     ///< Of g.
    std::vector<double> direct;    ///< Of g exp(P).
    std::vector<double> indirect;  ///< Of exp(P) − 1 − P.
  };

  /// Given a spike, the transform gains the factor (1 + g) exp(P), where P is the pull of g exp(p):
  /// the hypernetted-chain closure of the theory of liquids. This adds Re Σ weights · its parts, at
  /// the z of the last log_transform(). The part `alone` has weights of its own. Short of
  /// chains, P is p and there is no indirect part.
  void add_effects(const AtNodes& weights, const AtNodes& weights_alone, Effects& effects);

 private:
  void find_jumps(const AtNodes& z);
  void find_pulls(const Table& of);
  void dress();

  const Input& input_;
  Job& job_;
  double cap_ = 0;
  double largest_ = 0;
  Table jumps_;    ///< g
  Table pulls_;    ///< p, or P
  Table growths_;  ///< Their exponentials less 1, or g exp(p)
  Table coefficients_;
  Table sums_;
};

}  // namespace hawkes_cumulants::detail::clipping
