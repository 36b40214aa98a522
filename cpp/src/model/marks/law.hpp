/// What a Marks object holds.
#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "model/marks/quantiles.hpp"
#include "model/marks/rule.hpp"

namespace hawkes_cumulants::detail {

class MarkLaw {
 public:
  /// Both check their arguments.
  MarkLaw(std::vector<double> values, std::vector<double> probabilities, double exponent);
  MarkLaw(OfLogOdds quantiles, double exponent);

  /// Of a finite law: rising and distinct, with probabilities above 0. Otherwise empty.
  [[nodiscard]] std::span<const double> values() const { return values_; }
  [[nodiscard]] std::span<const double> probabilities() const { return probabilities_; }
  [[nodiscard]] bool is_finite() const { return !values_.empty(); }
  /// Of any other. Interpolation may leave a mark of 0 just below it.
  [[nodiscard]] const OfLogOdds& quantiles() const { return quantiles_; }

  [[nodiscard]] double exponent() const { return exponent_; }
  [[nodiscard]] double gain(double mark) const {
    return exponent_ == 1 ? mark : std::pow(mark, exponent_);
  }
  /// Whether all spikes have the same gain.
  [[nodiscard]] bool has_one_gain() const { return exponent_ == 0 || values_.size() == 1; }

  /// It may be infinite.
  [[nodiscard]] double mean_gain() const { return mean_gain_; }
  /// The relative error of that.
  [[nodiscard]] double mean_gain_error() const { return mean_gain_error_; }

  /// A rule of few marks, for those needs; null if a moment that they need is infinite. Users'
  /// functions are sampled here, so call it on the job's own thread. A rule that has none is kept.
  [[nodiscard]] std::shared_ptr<const MarkRule> rule(const MarkNeeds& needs, Job& job) const;

 private:
  void find_mean_gain();

  std::vector<double> values_;
  std::vector<double> probabilities_;
  OfLogOdds quantiles_;
  double exponent_;
  double mean_gain_ = 1;
  double mean_gain_error_ = 0;

  mutable std::mutex mutex_;
  mutable std::map<std::vector<std::size_t>, std::shared_ptr<const MarkRule>> rules_;
};

}  // namespace hawkes_cumulants::detail
