#include "curves/drawn_mark.hpp"

#include <cmath>

#include "model/marks/atoms.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// With errors to first order.
void add_product(double factor, const Integral& a, const Integral& b, Integral& sum) {
  const double size = std::abs(factor);
  sum.value += factor * a.value * b.value;
  sum.scale += size * a.scale * b.scale;
  sum.truncation += size * (a.truncation * std::abs(b.value) + std::abs(a.value) * b.truncation);
  sum.rounding += size * (a.rounding * std::abs(b.value) + std::abs(a.value) * b.rounding +
                          kEpsilon * std::abs(a.value * b.value));
}

}  // namespace

/// With N the moments that belong to the cumulants κ − K, E N_S is 0. That gives each K_S from
/// lower ones, and since those are centred, little cancels.
std::vector<std::vector<double>> mix_over_drawn_mark(const Model& model, const Observed& observed,
                                                     std::size_t point, const Multisets& sets,
                                                     std::span<Integral> cumulants, Job& job) {
  const Atoms& atoms = *model.atoms;
  const std::span<const double> probabilities = atoms.of(*model.drawn, atoms.probabilities);
  const std::span<const double> gains = atoms.of(*model.drawn, atoms.gains);
  const std::size_t count = gains.size();
  const Integral one{{1}, 1};
  std::vector<Integral> centred(sets.size() * count);
  std::vector<Integral> moments(centred.size());
  std::vector<std::vector<double>> tilted(sets.size());
  tilted[0].assign(probabilities.begin(), probabilities.end());

  std::vector<Split> workspace;
  for (std::size_t set = 1; set < sets.size(); ++set) {
    job.poll();
    const std::vector<Observed::Constant> own = sets.parent(set) == 0
                                                    ? observed.of_drawn(set - 1, point)
                                                    : std::vector<Observed::Constant>(count);
    const auto splits = sets.splits(set, workspace);
    Integral mixed;
    for (std::size_t a = 0; a < count; ++a) {
      Integral& kappa = centred[set * count + a];
      kappa = {{std::abs(own[a].value), 0, own[a].rounding}, own[a].value};
      add_product(gains[a], cumulants[set - 1], one, kappa);
      Integral& moment = moments[set * count + a] = kappa;
      for (const auto& [block, rest, ways] : splits) {
        add_product(ways, centred[block * count + a], moments[rest * count + a], moment);
      }
      add_product(probabilities[a], moment, one, mixed);
    }
    for (std::size_t a = 0; a < count; ++a) {
      add_product(-1, mixed, one, centred[set * count + a]);
      add_product(-1, mixed, one, moments[set * count + a]);
      tilted[set].push_back(probabilities[a] * moments[set * count + a].value);
    }
    mixed.rounding += atoms.error * mixed.scale;
    mixed.cause = cumulants[set - 1].cause;
    cumulants[set - 1] = mixed;
  }
  return tilted;
}

}  // namespace hawkes_cumulants::detail
