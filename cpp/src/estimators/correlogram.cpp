#include "estimators/correlogram.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "estimators/blocks.hpp"
#include "estimators/jackknife.hpp"
#include "estimators/record.hpp"
#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

/// Bins of lags. On a sampling grid, a lag stands for the step around it, and is shared among the
/// bins that this overlaps. So a lag on an edge counts half on each side, as it does with no grid.
class LagBins {
 public:
  /// Most cells then hold no edge, so that the search for a bin seldom takes a branch.
  static constexpr std::size_t kCellsPerBin = 16;
  LagBins(const std::vector<double>& edges, double step, double slack)
      : edges_(edges),
        step_(step),
        slack_(slack),
        reach_(std::max(step / 2, slack)),
        cells_(static_cast<double>(kCellsPerBin * size())),
        cells_per_lag_(cells_ / (last() - first())),
        guide_(kCellsPerBin * size() + 2) {
    for (const double edge : edges) ++guide_[cell_of(edge) + 1];
    std::partial_sum(guide_.begin(), guide_.end(), guide_.begin());
  }

  [[nodiscard]] std::size_t size() const { return edges_.size() - 1; }
  [[nodiscard]] double width(std::size_t bin) const { return edges_[bin + 1] - edges_[bin]; }
  [[nodiscard]] double centre(std::size_t bin) const { return edges_[bin] + width(bin) / 2; }

  /// No lag outside these has a share in any bin.
  [[nodiscard]] double first() const { return edges_.front() - reach_; }
  [[nodiscard]] double last() const { return edges_.back() + reach_; }

  /// Adds the weight to the row's entries, one for each bin.
  void add(double lag, double weight, double* row) const {
    const double* const edges = edges_.data();
    std::size_t next = guide_[cell_of(lag - reach_)];
    while (next <= size() && edges[next] < lag - reach_) ++next;
    double given = 0;
    for (; next <= size() && edges[next] <= lag + reach_; ++next) {
      const double below = share_below(edges[next] - lag);
      if (next > 0) row[next - 1] += weight * (below - given);
      given = below;
    }
    if (next > 0 && next <= size()) row[next - 1] += weight * (1 - given);
  }

 private:
  /// The guide table (Chen and Asau, 1974) counts the edges before each of these equal cells.
  [[nodiscard]] std::size_t cell_of(double lag) const {
    const double cell = (lag - first()) * cells_per_lag_;
    return static_cast<std::size_t>(
        static_cast<std::ptrdiff_t>(std::min(cells_, std::max(0.0, cell))));
  }

  [[nodiscard]] double share_below(double offset) const {
    if (std::abs(offset) <= slack_) return 0.5;
    return std::abs(offset) < step_ / 2 ? 0.5 + offset / step_ : static_cast<double>(offset > 0);
  }

  const std::vector<double>& edges_;
  double step_;
  double slack_;
  double reach_;
  double cells_;
  double cells_per_lag_;
  std::vector<std::size_t> guide_;
};

/// The trains of a recording, block by block.
class BlockedTrains {
 public:
  BlockedTrains(const Spikes& spikes, std::size_t most_independent)
      : record(spikes), blocks(spikes, true, most_independent), spikes_(spikes) {}

  /// The length of all trials together.
  [[nodiscard]] double time() const {
    return record.length * static_cast<double>(spikes_.trials());
  }

  [[nodiscard]] double count(std::size_t neuron) const {
    std::size_t total = 0;
    for (std::size_t k = 0; k < spikes_.trials(); ++k) total += train(k, neuron).size();
    return static_cast<double>(total);
  }

  /// Adds each block's influence on the neuron's rate to a column with that stride.
  ///
  /// In a density, this mostly cancels the influence of the pairs, but only if a spike is in the
  /// same block as its pairs. So the blocks move with the `lag` by which it follows its partners.
  void add_rate_influences(std::size_t neuron, double lag, double* column,
                           std::size_t stride) const {
    const std::size_t pieces = blocks.pieces();
    const double piece = (record.length - std::abs(lag)) / static_cast<double>(pieces);
    const double rate = count(neuron) / time();
    for (std::size_t trial = 0; trial < spikes_.trials(); ++trial) {
      const auto times = train(trial, neuron);
      auto next = times.begin();
      double from = 0;
      for (std::size_t k = 1; k <= pieces; ++k) {
        const double to =
            k == pieces ? record.length : std::max(lag, 0.0) + static_cast<double>(k) * piece;
        const auto end = std::partition_point(
            next, times.end(), [&](double t) { return k == pieces || t - record.begin < to; });
        const double excess = static_cast<double>(end - next) - rate * (to - from);
        column[(blocks.of(trial) + k - 1) * stride] += excess / time();
        next = end;
        from = to;
      }
    }
  }

  /// Adds up the weights of the pairs, as [block][bin]. A pair's block is where it stands among the
  /// places that a trial has for its lag, so each block has the same share of every lag.
  void add_pairs(std::size_t target, std::size_t source, const LagBins& bins, double* table,
                 Job& job) const {
    constexpr std::size_t kPollAfter = 1 << 16;  // Steps, beside which a poll costs little.
    const std::size_t stride = padded(bins.size());
    const auto pieces = static_cast<double>(blocks.pieces());
    const double shortest = bins.first();
    const double longest = bins.last();
    std::size_t steps = 0;
    for (std::size_t trial = 0; trial < spikes_.trials(); ++trial) {
      double* const rows = table + blocks.of(trial) * stride;
      const auto targets = train(trial, target);
      auto first = targets.begin();
      for (const double& origin : train(trial, source)) {
        while (first != targets.end() && *first - origin < shortest) ++first;
        auto next = first;
        for (; next != targets.end() && *next - origin <= longest; ++next) {
          if (&*next == &origin) continue;
          const double lag = *next - origin;
          const double weight = 1 / (record.length - std::abs(lag));
          const double place = (std::min(*next, origin) - record.begin) * weight * pieces;
          const auto piece = static_cast<unsigned>(std::min(pieces - 1, place));
          bins.add(lag, weight, rows + piece * stride);
        }
        steps += 1 + static_cast<std::size_t>(next - first);
        if (steps < kPollAfter) continue;
        steps = 0;
        job.poll();
      }
    }
  }

  Record record;
  Blocks blocks;

 private:
  [[nodiscard]] std::span<const double> train(std::size_t trial, std::size_t neuron) const {
    return record.part_of(spikes_[trial][neuron]);
  }

  const Spikes& spikes_;
};

/// A neuron's rate, and the blocks' influences on it where it is the target or the source of a
/// pair.
struct MeasuredRate {
  MeasuredRate(const BlockedTrains& trains, std::size_t neuron, const LagBins& bins, Job& job)
      : value(trains.count(neuron) / trains.time()),
        columns(columns_for(trains.blocks, bins)),
        as_target(trains.blocks.size() * columns),
        as_source(as_target.size()) {
    for (std::size_t bin = 0; bin < columns; ++bin) {
      trains.add_rate_influences(neuron, bins.centre(bin), &as_target[bin], columns);
      trains.add_rate_influences(neuron, -bins.centre(bin), &as_source[bin], columns);
      job.poll();
    }
  }

  /// Blocks of whole trials are the same at every lag.
  static std::size_t columns_for(const Blocks& blocks, const LagBins& bins) {
    return blocks.pieces() == 1 ? 1 : bins.size();
  }

  double value = 0;
  std::size_t columns = 0;
  std::vector<double> as_target;  ///< [block][column]
  std::vector<double> as_source;
};

Estimate blank_estimate(const Spikes& spikes, std::size_t entries) {
  Estimate estimate;
  estimate.trials = spikes.trials();
  estimate.values.resize(entries);
  estimate.standard_errors.resize(entries);
  return estimate;
}

}  // namespace

Estimate measured_rates(const Spikes& spikes, Job& job) {
  const BlockedTrains trains(spikes, spikes.trials());
  constexpr std::size_t kStride = padded(1);
  const auto doubles = static_cast<double>(trains.blocks.size() * kStride + 2 * spikes.size());
  job.require_memory(doubles * sizeof(double), "measuring the rates");
  Estimate estimate = blank_estimate(spikes, spikes.size());
  for (std::size_t i = 0; i < spikes.size(); ++i) {
    std::vector<double> influences(trains.blocks.size() * kStride);
    trains.add_rate_influences(i, 0, influences.data(), kStride);
    estimate.values[i] = trains.count(i) / trains.time();
    trains.blocks.standard_errors(influences, {&estimate.standard_errors[i], 1});
    job.advance(static_cast<double>(i) / static_cast<double>(spikes.size()));
  }
  return finished(std::move(estimate));
}

Estimate correlograms(const Spikes& spikes, const std::vector<double>& edges, Job& job) {
  const BlockedTrains trains(spikes, Blocks::kMost);
  const Blocks& blocks = trains.blocks;
  const LagBins bins(edges, spikes.resolution().value_or(0), trains.record.slack);
  const std::size_t size = spikes.size();
  const std::size_t stride = padded(bins.size());
  const auto neurons = static_cast<double>(size);
  const auto trials = static_cast<double>(spikes.trials());
  const double entries = neurons * neurons * static_cast<double>(bins.size());
  const std::size_t columns = size * MeasuredRate::columns_for(blocks, bins) +
                              std::min(job.threads(), size * size) * stride;
  job.require_memory(2 * (entries + static_cast<double>(blocks.size() * columns)) * sizeof(double),
                     "this covariance density");

  std::vector<MeasuredRate> rates;
  double total_rate = 0;
  for (std::size_t i = 0; i < size; ++i)
    total_rate += rates.emplace_back(trains, i, bins, job).value;

  std::vector<double> scales(bins.size());
  for (std::size_t bin = 0; bin < bins.size(); ++bin) scales[bin] = 1 / (trials * bins.width(bin));

  Estimate estimate = blank_estimate(spikes, size * size * bins.size());
  const auto run_pair = [&](std::size_t pair) {
    const MeasuredRate& target = rates[pair / size];
    const MeasuredRate& source = rates[pair % size];
    if (target.value == 0 || source.value == 0) return;
    std::vector<double> table(blocks.size() * stride);
    trains.add_pairs(pair / size, pair % size, bins, table.data(), job);

    const auto values = std::span(estimate.values).subspan(pair * bins.size(), bins.size());
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      for (std::size_t bin = 0; bin < bins.size(); ++bin)
        values[bin] += table[k * stride + bin] *= scales[bin];
    }
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      const double share = blocks.share(k);
      for (std::size_t bin = 0; bin < bins.size(); ++bin) {
        const std::size_t at = target.columns == 1 ? k : k * target.columns + bin;
        table[k * stride + bin] -= values[bin] * share + source.value * target.as_target[at] +
                                   target.value * source.as_source[at];
      }
    }
    const auto errors =
        std::span(estimate.standard_errors).subspan(pair * bins.size(), bins.size());
    blocks.standard_errors(table, errors);
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
      values[bin] -= target.value * source.value;
      // A bin that happens to be empty has no scatter, but is known to no better than one pair.
      const double room = trains.record.length - std::abs(bins.centre(bin));
      errors[bin] = std::hypot(errors[bin], scales[bin] / room);
      if (std::isnan(values[bin] + errors[bin])) values[bin] = kInfinity;  // It has overflowed.
    }
  };
  const double steps =
      total_rate * trains.time() * (neurons + total_rate * (bins.last() - bins.first()));
  job.parallel_for(size * size, 20 * steps + entries * blocks.work(), run_pair, true);
  return finished(std::move(estimate));
}

}  // namespace hawkes_cumulants::detail::sampling
