/// The chain rule through the mixture over a first spike's mark: see mix_over_drawn_mark().
#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "adjoint/problem.hpp"
#include "api/derived.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// The request for one multiset of the observables, in which each distinct one is listed once.
/// `numbers` gets their numbers in the whole.
Request part_of(const Request& whole, const Multisets& sets, std::size_t set,
                std::vector<std::size_t>& numbers) {
  Request part{{}, {}, 0, true};
  for (; set != 0; set = sets.parent(set), ++part.order) {
    if (numbers.empty() || numbers.back() != sets.pivot(set)) {
      part.places.push_back(numbers.size());
      numbers.push_back(sets.pivot(set));
      part.observables.push_back(whole.observables[numbers.back()]);
      part.limits.push_back(0);
    }
    ++part.limits.back();
  }
  return part;
}

/// Lays out the derivatives by each observable's own parameters as the whole's, in which they are
/// shared among the repeats.
void list_as_whole(Gradient& gradient, const Request& part, std::span<const std::size_t> numbers,
                   const Request& whole) {
  for (std::vector<double>* field : {&gradient.tau, &gradient.signal_rise}) {
    std::vector<double> listed;
    for (const std::size_t k : whole.places) {
      const auto own = static_cast<std::size_t>(std::ranges::find(numbers, k) - numbers.begin());
      for (std::size_t p = 0; p < gradient.points; ++p) {
        listed.push_back(own == numbers.size() ? 0
                                               : (*field)[own * gradient.points + p] *
                                                     static_cast<double>(part.limits[own]) /
                                                     static_cast<double>(whole.limits[k]));
      }
    }
    *field = std::move(listed);
  }
}

/// Adds a multiple of a gradient, which may have a single point, to each point of a sum.
void add_multiple(std::span<const double> factors, Derived& term, Derived& sum) {
  const auto terms = fields_of(term.gradient);
  const auto sums = fields_of(sum.gradient);
  const std::size_t points = term.gradient.points;
  for (std::size_t f = 0; f < sums.size(); ++f) {
    for (std::size_t p = 0; p < factors.size(); ++p) {
      if (factors[p] == 0) continue;
      for (std::size_t n = 0; n < terms[f].first->size() / points; ++n) {
        (*sums[f].first)[n * factors.size() + p] +=
            factors[p] * (*terms[f].first)[n * points + p % points];
      }
      const ErrorEstimate& own = term.estimates[f * points + p % points];
      ErrorEstimate& total = sum.estimates[f * factors.size() + p];
      const double size = std::abs(factors[p]);
      total = {total.scale + size * own.scale, total.truncation + size * own.truncation,
               total.rounding + size * own.rounding, std::max(total.cause, own.cause)};
    }
  }
}

}  // namespace

Derived derive_over_drawn_mark(const Model& model, const Request& request, Job& job) {
  JointCumulants all = [&] {
    const Job::Stage unreported(job, 0, 0);
    return JointCumulants(model, request, job);
  }();
  Derived sum = with_value(model, request, all);
  sum.estimates.resize(fields_of(sum.gradient).size() * all.points());
  const auto complements = adjoint::complements_of(all.sets());
  const auto [first, end] = atoms_of(model, *model.drawn);
  const auto runs = static_cast<double>((end - first) * (complements.size() - 1));
  double done = 0;
  for (std::size_t atom = 0; atom < end - first && all.points() > 0; ++atom) {
    Atoms atoms = *model.atoms;
    atoms.drawn = atom;
    const Model known = split_into(std::move(atoms));
    for (std::size_t set = 1; set < complements.size(); ++set, ++done) {
      const Job::Stage stage(job, done / runs, (done + 1) / runs);
      std::vector<std::size_t> numbers;
      const Request part = part_of(request, all.sets(), set, numbers);
      Derived term = derive(known, part, job);
      list_as_whole(term.gradient, part, numbers, request);
      std::vector<double> factors;
      for (std::size_t p = 0; p < all.points(); ++p) {
        factors.push_back(complements[set].ways * all.tilted(p)[complements[set].set][atom]);
      }
      add_multiple(factors, term, sum);
    }
  }
  return sum;
}

}  // namespace hawkes_cumulants::detail
