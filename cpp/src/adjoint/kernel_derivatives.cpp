#include "adjoint/kernel_derivatives.hpp"

#include <algorithm>
#include <map>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr std::size_t kFields = 3;  // Of each kernel.
constexpr std::size_t kSetsAtOnce = kInnerBlock / kNodes;

/// Whether one matrix product for all pairs is quicker than a dot product for each link.
bool is_dense(const Band& band, std::size_t neurons) {
  return 4 * band.links.size() >= band.sources.size() * padded(neurons);
}

std::span<const Band::Link> inputs_of(const Band& band, std::size_t neuron) {
  return {std::ranges::lower_bound(band.links, neuron, {}, &Band::Link::target),
          std::ranges::upper_bound(band.links, neuron, {}, &Band::Link::target)};
}

/// Among the values of a parameter that is one number, or one for each pair.
std::size_t place_of(const Matrix& parameter, std::size_t target, std::size_t source) {
  return parameter.rows() == 1 ? 0 : target * parameter.cols() + source;
}

}  // namespace

KernelDerivatives::KernelDerivatives(const Problem& problem)
    : problem_(problem),
      traces_(problem.bands.size()),
      sums_(problem.model.network->terms.size()),
      gathered_(problem.model.network->size),
      filtered_(kFields * problem.model.network->size),
      partners_(kSetsAtOnce * problem.model.network->size) {}

void KernelDerivatives::reset() {
  const Model& model = problem_.model;
  magnitudes_.assign(kFields * sums_.size(), 0);
  overlaps_.assign(sums_.size(), {});
  for (std::size_t kernel = 0; kernel < sums_.size(); ++kernel) {
    sums_[kernel].assign(model.network->terms[kernel].weights.values().size(), {});
  }
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    traces_[b].assign(problem_.whole() * band.sources.size(), {});
    for (std::size_t slot = 0; slot < band.sources.size(); ++slot) {
      traces_[b][slot] =
          band.stages.trace_of_past(model, {model, band.sources[slot], {true}}, model.start, true);
    }
  }
}

void KernelDerivatives::read(double length, const NeuronView& view) {
  live_.clear();
  for (std::size_t set = 0; view.table().step() && set < view.table().entries(); ++set) {
    const auto is_zero = [](const Samples& values) { return values == Samples{}; };
    if (!std::ranges::all_of(view.moment(problem_.complements[set].set), is_zero))
      live_.push_back(set);
  }
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    const ExponentialFilter filter(band.stages, length);
    if (!live_.empty()) integrate(b, filter, view);
    close(band);
    auto trace = traces_[b].begin();
    for (std::size_t set = 0; set < view.table().entries(); ++set) {
      for (const std::size_t j : band.sources) filter.advance(*trace++, view.density(set)[j]);
    }
  }
}

inline void KernelDerivatives::add(const Band& band, const Band::Link& link, const Terms& terms) {
  Terms& sums = sums_[band.kernel][link.index];
  const double weight = problem_.model.network->terms[band.kernel].weights.values()[link.index];
  sums = {sums[0] + terms[0], sums[1] + terms[1], sums[2] + terms[2]};
  largest_ = {std::max(largest_[0], std::abs(terms[0])),
              std::max(largest_[1], std::abs(weight * terms[1])),
              std::max(largest_[2], std::abs(weight * terms[2]))};
}

void KernelDerivatives::close(const Band& band) {
  Sum decay;
  band.stages.add_log_decay_slope(1 / band.stages.decay(), {0, largest_[1]}, decay);
  double* magnitudes = &magnitudes_[kFields * band.kernel];
  magnitudes[0] += largest_[0];
  magnitudes[1] += decay.magnitude;
  if (band.stages.terms() > 2) magnitudes[2] += largest_[2];
  largest_ = {};
}

void KernelDerivatives::integrate(std::size_t b, const ExponentialFilter& filter,
                                  const NeuronView& view) {
  const Band& band = problem_.bands[b];
  const std::size_t sources = band.sources.size();
  const std::size_t terms = band.stages.terms();
  const std::size_t width = padded(terms * sources);
  const bool dense = is_dense(band, problem_.model.network->size);
  const ExponentialFilter::Weights weights(filter);

  for (std::size_t k = 0; k < live_.size(); ++k) {
    const std::size_t set = live_[k];
    const auto [rest, ways] = problem_.complements[set];
    for (std::size_t slot = 0; slot < sources; ++slot) {
      gathered_[slot] = view.density(set)[band.sources[slot]];
    }
    weights.apply(sources, gathered_.data(), &traces_[b][set * sources], filtered_.data());
    for (std::size_t row = 0; ways != 1 && row < terms * sources; ++row) {
      for (double& value : filtered_[row]) value *= ways;
    }
    dense ? add_by_product(band, view.moment(rest), k) : add_by_links(band, view.moment(rest));
  }
  if (!dense) return;
  for (const Band::Link& link : band.links) {
    const double* product = &product_[link.target * width + terms * link.slot];
    add(band, link, {product[0], product[1], terms > 2 ? product[2] : 0});
  }
}

void KernelDerivatives::add_by_links(const Band& band, std::span<const Samples> moment) {
  const std::size_t terms = band.stages.terms();
  vectorised([&]<class S>(S) {
    for (const Band::Link& link : band.links) {
      const auto product = [&](std::size_t term) {
        const double* filtered = filtered_[terms * link.slot + term].data();
        typename S::Vector sums{};
        for (std::size_t k = 0; k < kNodes; k += S::kLanes)
          sums += *S::at(&moment[link.target][k]) * *S::at(filtered + k);
        double sum = 0;
        for (std::size_t lane = 0; lane < S::kLanes; ++lane) sum += sums[lane];
        return sum;
      };
      add(band, link, {product(0), product(1), terms > 2 ? product(2) : 0});
    }
  });
}

/// A few sets share one product, which is bound by its passes over the result.
void KernelDerivatives::add_by_product(const Band& band, std::span<const Samples> moment,
                                       std::size_t number) {
  const std::size_t rows = band.stages.terms() * band.sources.size();
  const std::size_t width = padded(rows);
  const std::size_t place = number % kSetsAtOnce;
  const std::size_t inner = (place + 1) * kNodes;
  transposed_.resize(
      std::max(transposed_.size(), std::min(kSetsAtOnce, live_.size()) * kNodes * width));
  double* transposed = &transposed_[place * kNodes * width];
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t k = 0; k < kNodes; ++k) transposed[k * width + row] = filtered_[row][k];
  }
  for (std::size_t i = 0; i < moment.size(); ++i) partners_[i * kSetsAtOnce + place] = moment[i];
  if (place + 1 < kSetsAtOnce && number + 1 < live_.size()) return;
  product_.reserve(moment.size() * width);
  multiply({moment.size(), inner, width, partners_[0].data(), kSetsAtOnce * kNodes,
            transposed_.data(), width, product_.data(), width, number > place});
}

template <class TermsOf>
void KernelDerivatives::add_inputs(std::size_t neuron, double scale, const TermsOf& terms_of_link) {
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    for (const Band::Link& link : inputs_of(band, neuron)) {
      const Terms terms = terms_of_link(b, link.slot);
      add(band, link, {scale * terms[0], scale * terms[1], scale * terms[2]});
    }
    close(band);
  }
}

void KernelDerivatives::read_intensities(std::span<const Intensity> all, const NeuronView& view) {
  bool overlap = false;
  for (const auto& [k, neuron, scale] : all) {
    const Complement& others = problem_.without(k);
    overlap |= others.ways > 1 || k != all[0].observable;
    add_inputs(neuron, scale * others.ways, [&](std::size_t b, std::size_t slot) {
      const Band& band = problem_.bands[b];
      return band.stages.terms_of(traces_[b][others.set * band.sources.size() + slot],
                                  view.last_density(others.set, band.sources[slot]));
    });
  }
  for (std::size_t kernel = 0; overlap && kernel < sums_.size(); ++kernel) {
    add_overlaps(kernel, all, view);
  }
}

/// A first, short rise takes W_k · exp(−lag / rise) off the f of each observable k, which is not
/// small. So where several read an intensity at once, the derivative has a term for each multiset T
/// of them: Π (−W_k) · u_{A∖T} / |T|. Those of one observable are the delta's, and are in already.
void KernelDerivatives::add_overlaps(std::size_t kernel, std::span<const Intensity> all,
                                     const NeuronView& view) {
  const KernelTerm& term = problem_.model.network->terms[kernel];
  const Multisets& sets = problem_.sets;
  const std::size_t size = problem_.model.network->size;
  const std::size_t distinct = sets.limits().size();
  std::map<std::size_t, std::vector<double>> losses;  // −W: [rise's row][source][observable]
  for (const Band& band : problem_.bands) {
    if (band.kernel != kernel || band.stages.rises()) continue;
    for (const auto& [k, neuron, scale] : all) {
      const auto links = inputs_of(band, neuron);
      if (links.empty()) continue;
      std::vector<double>& row = losses[term.rise.rows() == 1 ? 0 : neuron];
      row.resize(size * distinct);
      for (const Band::Link& link : links) {
        row[band.sources[link.slot] * distinct + k] -= scale * term.weights.values()[link.index];
      }
    }
  }

  overlaps_[kernel].resize(term.rise.values().size());
  std::vector<double> powers(sets.size(), 1.0);
  for (const auto& [target, row] : losses) {
    for (std::size_t j = 0; j < size; ++j) {
      Sum& sum = overlaps_[kernel][place_of(term.rise, target, j)];
      for (std::size_t set = 1, order = 1; set < sets.size(); ++set) {
        if (set == sets.first_of_size(order + 1)) ++order;
        powers[set] = powers[sets.parent(set)] * row[j * distinct + sets.pivot(set)];
        if (order == 1 || powers[set] == 0) continue;
        const auto [rest, ways] = problem_.complements[set];
        sum += ways * powers[set] * view.last_density(rest, j, order) / static_cast<double>(order);
      }
    }
  }
}

void KernelDerivatives::read_past_intensity(std::size_t neuron, double scale, double time) {
  add_inputs(neuron, scale, [&](std::size_t b, std::size_t slot) {
    const Band& band = problem_.bands[b];
    const Trace trace = band.stages.trace_of_past(
        problem_.model, {problem_.model, band.sources[slot], {true}}, time, false);
    return band.stages.terms_of(trace, 0);
  });
}

std::vector<Field> KernelDerivatives::fields() const {
  const std::vector<KernelTerm>& terms = problem_.model.network->terms;
  std::vector<Field> fields(kFields * terms.size());
  std::vector<std::vector<Sum>> decays(terms.size());
  std::vector<std::vector<Sum>> rises = overlaps_;
  for (std::size_t kernel = 0; kernel < terms.size(); ++kernel) {
    fields[kFields * kernel].values.resize(sums_[kernel].size());
    decays[kernel].resize(terms[kernel].decay.values().size());
    rises[kernel].resize(terms[kernel].rise.values().size());
  }
  for (const Band& band : problem_.bands) {
    const KernelTerm& term = terms[band.kernel];
    Field& weights = fields[kFields * band.kernel];
    for (const Band::Link& link : band.links) {
      const Terms& sums = sums_[band.kernel][link.index];
      weights.values[link.index] = sums[0];
      weights.magnitude = std::max(weights.magnitude, std::abs(sums[0]));
      const double weight = term.weights.values()[link.index];
      const std::size_t source = band.sources[link.slot];
      band.stages.add_log_decay_slope(
          weight / band.stages.decay(), sums,
          decays[band.kernel][place_of(term.decay, link.target, source)]);
      band.stages.add_rise_slope(weight, sums,
                                 rises[band.kernel][place_of(term.rise, link.target, source)]);
    }
  }
  for (std::size_t kernel = 0; kernel < terms.size(); ++kernel) {
    fields[kFields * kernel + 1] = field_of(decays[kernel]);
    fields[kFields * kernel + 2] = field_of(rises[kernel]);
    fields[kFields * kernel + 2].may_cancel = true;
  }
  for (std::size_t k = 0; k < fields.size(); ++k) {
    fields[k].magnitude = std::max(fields[k].magnitude, magnitudes_[k]);
  }
  return fields;
}

}  // namespace hawkes_cumulants::detail::adjoint
