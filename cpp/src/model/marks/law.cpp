#include "model/marks/law.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "hawkes_cumulants/marks.hpp"
#include "model/checks.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants {

Marks::Marks(std::shared_ptr<const detail::MarkLaw> law) : law_(std::move(law)) {}

Marks::Marks(std::vector<double> values, std::vector<double> probabilities, double exponent)
    : Marks(std::make_shared<const detail::MarkLaw>(std::move(values), std::move(probabilities),
                                                    exponent)) {}

Marks Marks::from_quantile(const Function& quantile, double exponent, const Function& upper) {
  return Marks(
      std::make_shared<const detail::MarkLaw>(detail::sample_quantiles(quantile, upper), exponent));
}

namespace detail {

std::optional<Marks> marks_of(std::shared_ptr<const MarkLaw> law) {
  if (!law) return std::nullopt;
  return Marks(std::move(law));
}

MarkLaw::MarkLaw(std::vector<double> values, std::vector<double> probabilities, double exponent)
    : exponent_(checked(exponent, Range::finite, "exponent")) {
  constexpr double kSinglePrecision = 1e-6;  // Probabilities may have been kept in floats.
  require(!values.empty(), "the law of the marks has no values, but must have at least one");
  check_each(values, Range::non_negative, "the marks' values");
  check_each(probabilities, Range::non_negative, "probabilities");
  const bool are_equal = probabilities.empty();
  if (are_equal) probabilities.assign(values.size(), 1);
  require(probabilities.size() == values.size(), "probabilities has ", probabilities.size(),
          " entries, but must have one for each of the ", values.size(), " values");
  const double total =
      std::accumulate(probabilities.begin(), probabilities.end(), DoubleDouble()).high;
  require(are_equal || std::abs(total - 1) <= kSinglePrecision, "probabilities add up to ", total,
          ", but must add up to 1: divide them by their sum");

  std::vector<std::pair<double, double>> sorted;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (probabilities[k] > 0) sorted.emplace_back(values[k], probabilities[k]);
  }
  std::ranges::sort(sorted);
  for (auto first = sorted.begin(); first != sorted.end();) {
    values_.push_back(first->first);
    DoubleDouble sum;
    for (; first != sorted.end() && first->first == values_.back(); ++first) sum += first->second;
    probabilities_.push_back(sum.high / total);
  }
  for (const double mark : {values_.front(), values_.back()}) {
    require(std::isfinite(gain(mark)), "exponent is ", exponent, ", which gives the mark ", mark,
            " an infinite gain, but every gain must be finite");
  }
  find_mean_gain();
}

MarkLaw::MarkLaw(OfLogOdds quantiles, double exponent)
    : quantiles_(std::move(quantiles)), exponent_(checked(exponent, Range::finite, "exponent")) {
  require(exponent >= 0 || quantiles_(-kBulk) > 0, "exponent is ", exponent,
          ", which gives the mark 0 an infinite gain, but every gain must be finite");
  find_mean_gain();
}

void MarkLaw::find_mean_gain() {
  if (exponent_ == 0) return;
  const Options options;
  Job job(options);
  const std::optional<MarkRule> fine = fine_rule(*this, {.order = 1, .of_gain = 1}, job);
  DoubleDouble sum = fine ? 0 : kInfinity;
  for (std::size_t n = 0; fine && n < fine->size(); ++n) {
    sum += DoubleDouble::product(fine->probabilities[n], fine->gains[n]);
  }
  mean_gain_ = sum.high;
  mean_gain_error_ = fine ? fine->error : 0;
}

std::shared_ptr<const MarkRule> MarkLaw::rule(const MarkNeeds& needs, Job& job) const {
  std::vector<std::size_t> key{needs.order, needs.of_gain};
  bool is_kept = true;
  for (const auto& [weighting, power] : needs.of_weightings) {
    is_kept &= !weighting.function;
    key.push_back(power);
  }
  if (is_kept) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = rules_.find(key); found != rules_.end()) return found->second;
  }
  const std::optional<MarkRule> fine = fine_rule(*this, needs, job);
  if (!fine) return nullptr;
  auto rule = std::make_shared<const MarkRule>(recombine(*fine, needs, job));
  const std::scoped_lock lock(mutex_);
  if (is_kept) rules_.emplace(std::move(key), rule);
  return rule;
}

}  // namespace detail
}  // namespace hawkes_cumulants
