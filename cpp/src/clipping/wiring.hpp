/// A network, link by link, with the features whose weights the linear model is free to choose.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "clipping/lag_basis.hpp"
#include "model/model.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::clipping {

/// A coarse law of a neuron's gains over their mean.
struct Gains {
  std::vector<double> values{1.0};
  std::vector<double> probabilities{1.0};
  double mean_square = 1;  ///< That of the law itself.
};

/// One source's spikes, filtered by one form, as an input of one target.
struct Feature {
  std::size_t source;
  std::size_t form;
  double weight;      ///< In the given model, times the mean gain.
  std::size_t term;   ///< Where it is stored: in Wiring::terms,
  std::size_t entry;  ///< and among that term's weights.
};

/// The features of one pair of neurons, which are neighbours, one for each form of the basis.
struct Link {
  std::size_t source;
  std::size_t first;
  const LagBasis* basis;
  std::vector<double> kernel;  ///< The given mean kernel, at the basis's nodes.
  bool excites;                ///< Whether it is positive at some lag.
};

struct Target {
  double baseline = 0;
  std::vector<Link> links{};
  std::size_t first = 0;  ///< Its features are neighbours too.
  std::size_t count = 0;
  bool is_clipped = false;  ///< Whether a link is negative at some lag, with all its terms summed.
};

class Wiring {
 public:
  /// The baseline must be constant, and the kernel's integral finite.
  Wiring(const Model& model, Job& job);
  Wiring(const Wiring&) = delete;
  Wiring& operator=(const Wiring&) = delete;

  [[nodiscard]] std::size_t size() const { return targets.size(); }
  [[nodiscard]] std::span<const Feature> features_of(const Target& target) const {
    return std::span(features).subspan(target.first, target.count);
  }

  /// The branching matrix for these weights of the features, with each row times its factor.
  [[nodiscard]] Weights branching(std::span<const double> weights,
                                  std::span<const double> factors) const;

  /// The given terms, and then a quicker copy of each that is not custom. Clipping flattens the top
  /// of a response and leaves its tail, which the two together can follow.
  std::vector<KernelTerm> terms;
  std::vector<std::size_t> origins;  ///< For each of those, the given term that it comes from.

  std::deque<Form> forms;
  std::map<std::vector<std::size_t>, LagBasis> bases;  ///< By their forms.
  std::vector<Feature> features;
  std::vector<Target> targets;
  /// Whether some neurons can never fire. The weights to and from them are 0 in `terms`.
  bool has_idle = false;

 private:
  void add_targets(const Model& model, Job& job);
  void add_target(std::size_t neuron, const Model& model);
  std::size_t form_of(std::size_t term, std::size_t target, std::size_t source);

  std::map<std::tuple<std::size_t, double, double, double>, std::size_t> known_forms_;
};

/// Those of each neuron that has targets. Throws std::invalid_argument if a variance is infinite.
std::vector<Gains> gains_of(const Wiring& wiring, const Network& network, Job& job);

}  // namespace hawkes_cumulants::detail::clipping
