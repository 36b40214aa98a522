#include "adjoint/kernel_derivatives.hpp"

#include <algorithm>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

/// Whether one matrix product for all pairs is quicker than a dot product for each link.
bool is_dense(const Band& band, std::size_t neurons) {
  return 4 * band.links.size() >= band.sources.size() * padded(neurons);
}

}  // namespace

KernelDerivatives::KernelDerivatives(const Problem& problem)
    : problem_(problem),
      traces_(problem.bands.size()),
      sums_(problem.model.network->terms.size()),
      gathered_(problem.model.size()),
      filtered_(2 * problem.model.size()),
      transposed_(kNodes * padded(problem.model.size())) {}

void KernelDerivatives::reset() {
  const Model& model = problem_.model;
  magnitudes_.assign(2 * sums_.size(), 0);
  for (std::size_t kernel = 0; kernel < sums_.size(); ++kernel) {
    sums_[kernel].assign(model.network->terms[kernel].weights.values().size(), {});
  }
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    traces_[b].assign(problem_.whole() * band.sources.size(), {});
    for (std::size_t slot = 0; slot < band.sources.size(); ++slot) {
      traces_[b][slot] = trace_of_past(model, band.sources[slot], band.decay, model.start, true);
    }
  }
}

void KernelDerivatives::read(double length, const AdjointTable& table) {
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    const ExponentialFilter filter(band.decay, length);
    if (table.checkpoint() != nullptr) integrate(b, filter, table);
    close(band);
    auto trace = traces_[b].begin();
    for (std::size_t set = 0; set < table.entries(); ++set) {
      for (const std::size_t j : band.sources) filter.advance(*trace++, table.density(set)[j]);
    }
  }
}

/// Adds a link's terms with ψ_p and ψ_{p+1}.
void KernelDerivatives::add(const Band& band, const Band::Link& link, const Sums& terms) {
  Sums& sums = sums_[band.kernel][link.index];
  sums = {sums[0] + terms[0], sums[1] + terms[1]};
  const double weight = problem_.model.network->terms[band.kernel].weights.values()[link.index];
  largest_ = {std::max(largest_[0], std::abs(terms[0])),
              std::max(largest_[1], std::abs(weight * terms[1]))};
}

void KernelDerivatives::close(const Band& band) {
  magnitudes_[2 * band.kernel] += largest_[0];
  magnitudes_[2 * band.kernel + 1] +=
      static_cast<double>(band.stage + 1) * largest_[1] / band.decay;
  largest_ = {};
}

void KernelDerivatives::integrate(std::size_t b, const ExponentialFilter& filter,
                                  const AdjointTable& table) {
  const Band& band = problem_.bands[b];
  const std::size_t sources = band.sources.size();
  const std::size_t neurons = problem_.model.size();
  const bool dense = is_dense(band, neurons);
  const std::array matrices{filter.matrix(band.stage), filter.matrix(band.stage + 1)};

  for (std::size_t set = 0; set < table.entries(); ++set) {
    const auto [rest, ways] = problem_.complements[set];
    for (std::size_t slot = 0; slot < sources; ++slot) {
      gathered_[slot] = table.density(set)[band.sources[slot]];
    }
    for (std::size_t n = 0; n < 2; ++n) {
      multiply({sources, kNodes, kNodes, gathered_[0].data(), kNodes, matrices[n][0].data(), kNodes,
                filtered_[n].data(), 2 * kNodes});
    }
    for (std::size_t row = 0; row < 2 * sources; ++row) {
      filter.add_past(band.stage + row % 2, traces_[b][set * sources + row / 2], filtered_[row]);
      if (ways == 1) continue;
      for (double& value : filtered_[row]) value *= ways;
    }
    dense ? add_by_product(band, table.moment(rest), set == 0)
          : add_by_links(band, table.moment(rest));
  }
  if (!dense) return;
  for (const Band::Link& link : band.links) {
    const double* product = &product_[2 * std::size_t{link.slot} * padded(neurons) + link.target];
    add(band, link, {product[0], product[padded(neurons)]});
  }
}

void KernelDerivatives::add_by_links(const Band& band, std::span<const Samples> moment) {
  for (const Band::Link& link : band.links) {
    const Samples* filtered = &filtered_[2 * std::size_t{link.slot}];
    add(band, link, {dot(moment[link.target], filtered[0]), dot(moment[link.target], filtered[1])});
  }
}

void KernelDerivatives::add_by_product(const Band& band, std::span<const Samples> moment,
                                       bool first) {
  const std::size_t rows = 2 * band.sources.size();
  const std::size_t width = padded(moment.size());
  for (std::size_t i = 0; i < moment.size(); ++i) {
    for (std::size_t k = 0; k < kNodes; ++k) transposed_[k * width + i] = moment[i][k];
  }
  product_.reserve(rows * width);
  multiply({rows, kNodes, width, filtered_[0].data(), kNodes, transposed_.data(), width,
            product_.data(), width, !first});
}

template <class TraceOf>
void KernelDerivatives::add_inputs(std::size_t neuron, double scale, const TraceOf& trace_of) {
  for (std::size_t b = 0; b < traces_.size(); ++b) {
    const Band& band = problem_.bands[b];
    auto link = std::partition_point(band.links.begin(), band.links.end(),
                                     [&](const Band::Link& each) { return each.target < neuron; });
    for (; link != band.links.end() && link->target == neuron; ++link) {
      const Trace trace = trace_of(b, link->slot);
      add(band, *link, {scale * trace[band.stage], scale * trace[band.stage + 1]});
    }
    close(band);
  }
}

void KernelDerivatives::read_intensity(std::size_t k, std::size_t neuron, double scale) {
  const Complement& others = problem_.without(k);
  add_inputs(neuron, scale * others.ways, [&](std::size_t b, std::size_t slot) {
    return traces_[b][others.set * problem_.bands[b].sources.size() + slot];
  });
}

void KernelDerivatives::read_past_intensity(std::size_t neuron, double scale, double time) {
  add_inputs(neuron, scale, [&](std::size_t b, std::size_t slot) {
    const Band& band = problem_.bands[b];
    return trace_of_past(problem_.model, band.sources[slot], band.decay, time, false);
  });
}

std::vector<Field> KernelDerivatives::fields() const {
  const std::vector<KernelTerm>& terms = problem_.model.network->terms;
  std::vector<Field> fields(2 * terms.size());
  std::vector<std::vector<Sum>> decays(terms.size());
  for (std::size_t kernel = 0; kernel < terms.size(); ++kernel) {
    fields[2 * kernel].values.resize(sums_[kernel].size());
    decays[kernel].resize(terms[kernel].decay.values().size());
  }
  for (const Band& band : problem_.bands) {
    const KernelTerm& term = terms[band.kernel];
    Field& weights = fields[2 * band.kernel];
    for (const Band::Link& link : band.links) {
      const auto [own, next] = sums_[band.kernel][link.index];
      weights.values[link.index] = own;
      weights.magnitude = std::max(weights.magnitude, std::abs(own));
      const std::size_t pair = link.target * problem_.model.size() + band.sources[link.slot];
      add_log_decay_slope(term.weights.values()[link.index] / band.decay, band.stage, own, next,
                          decays[band.kernel][term.decay.rows() == 1 ? 0 : pair]);
    }
  }
  for (std::size_t kernel = 0; kernel < terms.size(); ++kernel) {
    fields[2 * kernel + 1] = field_of(decays[kernel]);
  }
  for (std::size_t k = 0; k < fields.size(); ++k) {
    fields[k].magnitude = std::max(fields[k].magnitude, magnitudes_[k]);
  }
  return fields;
}

}  // namespace hawkes_cumulants::detail::adjoint
