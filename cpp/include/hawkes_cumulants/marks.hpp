#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "hawkes_cumulants/function.hpp"

namespace hawkes_cumulants {

class Marks;

namespace detail {
class MarkLaw;
/// The marks that have this law, which may be null.
std::optional<Marks> marks_of(std::shared_ptr<const MarkLaw> law);
}  // namespace detail

/// The random sizes of spikes. Each spike draws an independent mark ≥ 0, and its kernel is
/// multiplied by its gain, mark^exponent. Marks are immutable and cheap to copy.
class Marks {
 public:
  /// The values are equally likely if there are no probabilities.
  explicit Marks(std::vector<double> values, std::vector<double> probabilities = {},
                 double exponent = 1.0);

  /// Any other law. quantile(p) is the mark that has the probability p below it, and upper(p) the
  /// one that has p above it. Without `upper`, the law is known only up to a tail of 10⁻¹⁶, which
  /// can be too short for high orders. Both are sampled here, and are not kept.
  static Marks from_quantile(const Function& quantile, double exponent = 1.0,
                             const Function& upper = {});

 private:
  explicit Marks(std::shared_ptr<const detail::MarkLaw> law);
  friend const std::shared_ptr<const detail::MarkLaw>& law_of(const Marks& marks) {
    return marks.law_;
  }
  friend std::optional<Marks> detail::marks_of(std::shared_ptr<const detail::MarkLaw> law);
  std::shared_ptr<const detail::MarkLaw> law_;
};

}  // namespace hawkes_cumulants
