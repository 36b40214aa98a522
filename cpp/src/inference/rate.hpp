/// With the shapes fixed, a neuron's rate before clipping is Σ parameter · feature(t).
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "inference/filter.hpp"
#include "inference/recording.hpp"
#include "inference/shared_decay.hpp"
#include "model/model.hpp"

namespace hawkes_cumulants::detail::inference {

/// Whether the job may take so many bytes. A few are granted without asking the system.
bool has_memory(Job& job, double bytes);

/// What all targets share: a recording, and a model whose shapes are ready for its lags. Users'
/// functions are sampled here, on the calling thread.
struct Problem {
  /// The model `is_guess` in a fit.
  Problem(const Model& of, const std::vector<Spikes>& spikes, std::optional<double> since,
          std::span<const double> sinces, bool is_guess, Job& job);

  /// One kernel of the sum.
  struct Term {
    std::size_t first_place;  ///< Of its weights, among all the model's parameters.
    std::shared_ptr<const ExponentialMixture> mixture{};
    std::optional<Curve> curve{};
    std::optional<SharedDecay> shared{};
  };

  const Model& model;
  Recording recording;
  double bytes;  ///< What all this holds.
  std::optional<Population> population;
  std::vector<Term> terms;
  std::size_t weight_count = 0;  ///< The baseline's places follow those of the weights.
  std::optional<Piecewise> custom_baseline;
  std::vector<double> step_ends;  ///< Of the baseline's steps; the last is infinite.

  /// The place of a target's first weight in one kernel.
  [[nodiscard]] std::size_t first_place(std::size_t term, std::size_t target) const {
    const Weights& weights = model.network->terms[term].weights;
    return terms[term].first_place +
           (weights.is_sparse() ? weights.row_starts()[target] : target * weights.size());
  }

  /// The step that holds from that time on.
  [[nodiscard]] std::size_t step_at(double time) const {
    return static_cast<std::size_t>(std::ranges::upper_bound(step_ends, time) - step_ends.begin());
  }

  /// Calls visit(step, length) for each step's part of an interval.
  template <class Visit>
  void for_each_step(double from, double to, const Visit& visit) const {
    for (std::size_t step = step_at(from); from < to; from = step_ends[step++]) {
      visit(step, std::min(to, step_ends[step]) - from);
    }
  }

 private:
  void share_decays(Job& job);
};

/// The features at some consecutive times. Each is a column, padded with zeros to whole registers.
struct Block {
  std::size_t first;  ///< How many times came before.
  std::size_t rows;
  const double* values;     ///< [feature][row]
  const double* integrals;  ///< Likewise, since the time before or the start of the window.
};

/// One target's rate. Its parameters are the rate of each step of the baseline, and then a weight
/// for each feature. A custom baseline is the last feature, on top of one step of rate 0.
class Rate {
 public:
  /// Where a weight is in the model.
  struct Entry {
    std::size_t term;
    std::size_t place;
  };

  /// It has a feature for each stored weight for which keeps(source, weight) holds.
  Rate(const Problem& problem, std::size_t target,
       const std::function<bool(std::size_t, double)>& keeps);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] std::size_t target() const { return target_; }
  [[nodiscard]] std::size_t steps() const { return problem_.step_ends.size(); }
  [[nodiscard]] const std::vector<Feature>& features() const { return features_; }
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  /// Those of the model.
  [[nodiscard]] const std::vector<double>& parameters() const { return parameters_; }
  /// Whether a parameter is one of the model's numbers, as those of a custom baseline are not;
  [[nodiscard]] bool is_in_model(std::size_t parameter) const {
    return parameter < steps() ? !baseline_ : parameter < steps() + entries_.size();
  }
  /// and its place among them.
  [[nodiscard]] std::size_t place(std::size_t parameter) const {
    if (parameter >= steps()) return entries_[parameter - steps()].place;
    return problem_.weight_count + target_ * steps() + parameter;
  }

  /// The target's scored spikes in each trial, and their number.
  [[nodiscard]] const std::vector<Times>& spikes() const { return spikes_; }
  [[nodiscard]] std::size_t count() const { return count_; }
  /// The spikes of all features' sources.
  [[nodiscard]] std::size_t arrivals() const;

  [[nodiscard]] bool may_be_negative(std::span<const double> parameters) const;

  /// Hands over the features at the times of each trial, block by block, with their integrals if
  /// asked. Returns each feature's integral over all windows.
  std::vector<double> scan(const std::vector<Times>& times, bool with_integrals, Job& job,
                           const std::function<void(const Block&)>& visit) const;
  /// The memory that this takes, and about how many multiplications.
  [[nodiscard]] double scan_bytes() const;
  [[nodiscard]] double scan_work() const;

 private:
  /// Each with the first of the features that it follows.
  [[nodiscard]] std::vector<std::pair<std::size_t, std::unique_ptr<Filter>>> filters(
      Job& job) const;

  const Problem& problem_;
  std::size_t target_;
  std::vector<Feature> features_;
  std::vector<Entry> entries_;
  std::vector<double> parameters_;
  std::unique_ptr<const Curve> baseline_;
  std::vector<Times> spikes_;
  std::size_t count_ = 0;
};

}  // namespace hawkes_cumulants::detail::inference
