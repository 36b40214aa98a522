/// Every sum over partitions here is taken by the size j of the block that holds the first element,
/// whose other members can be chosen in C(n − 1, j − 1) ways.
#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "combinatorics/wide.hpp"
#include "hawkes_cumulants/combinatorics.hpp"
#include "runtime/message.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;
using detail::Wide;

/// Indexed by order, from 0.
using Sequence = std::vector<Wide>;

Sequence checked_sequence(const std::vector<double>& values, std::string_view name) {
  constexpr std::size_t kHighestOrder = 1000;  // Its binomials are still doubles.
  require(values.size() <= kHighestOrder, name, " has ", values.size(),
          " orders, but must have at most ", kHighestOrder);
  Sequence sequence{1};
  sequence.reserve(values.size() + 1);
  for (const double value : values) {
    require(std::isfinite(value), name, "[", sequence.size() - 1, "] is ", value,
            ", but must be finite");
    sequence.push_back(value);
  }
  return sequence;
}

double narrowed(Wide value, std::size_t order) {
  if (std::isfinite(static_cast<double>(value))) return static_cast<double>(value);
  throw std::overflow_error(
      detail::message("the result of order ", order, " is past double range"));
}

std::vector<double> narrowed(const Sequence& sequence) {
  std::vector<double> values;
  values.reserve(sequence.size());
  for (std::size_t n = 1; n < sequence.size(); ++n) values.push_back(narrowed(sequence[n], n));
  return values;
}

/// Σ block[j] · rest[n − j], for j from 1 to `largest`, with fused multiply-add if there is one.
Wide by_first_block(const Wide* block, const Wide* rest, std::size_t n, std::size_t largest) {
  return detail::vectorised([=](auto) { return Wide::convolve(block, rest, n, largest); });
}

/// The terms C(n − 1, j − 1) · x[j] at each order n in turn, by Pascal's triangle.
class FirstBlocks {
 public:
  explicit FirstBlocks(std::size_t orders) : ways_(orders), terms_(orders) {}

  const Wide* next(const Sequence& x) {
    ways_[++order_] = 1;
    for (std::size_t j = order_ - 1; j > 1; --j) ways_[j] += ways_[j - 1];
    detail::vectorised([&](auto) {
      for (std::size_t j = 1; j <= order_; ++j) terms_[j] = Wide(ways_[j]) * x[j];
    });
    return terms_.data();
  }

 private:
  std::size_t order_ = 0;
  std::vector<detail::DoubleDouble> ways_;
  Sequence terms_;
};

Sequence complete_bell(const Sequence& x) {
  FirstBlocks first(x.size());
  Sequence bell(x.size(), 1);
  for (std::size_t n = 1; n < x.size(); ++n) {
    bell[n] = by_first_block(first.next(x), bell.data(), n, n);
  }
  return bell;
}

}  // namespace

double bell_polynomial(const std::vector<double>& values) {
  return narrowed(complete_bell(checked_sequence(values, "values")).back(), values.size());
}

double bell_polynomial(const std::vector<double>& values, int k) {
  const Sequence x = checked_sequence(values, "values");
  require(k >= 0, "k is ", k, ", but must not be negative");
  const auto count = static_cast<std::size_t>(k);
  if (count > values.size()) return 0;
  const std::size_t spare = values.size() - count;
  FirstBlocks first(x.size());
  Sequence bell((count + 1) * (spare + 1));  // [blocks][elements − blocks]
  bell[0] = 1;
  for (std::size_t n = 1; n < x.size(); ++n) {
    const Wide* terms = first.next(x);
    for (std::size_t blocks = n - std::min(spare, n - 1); blocks <= std::min(n, count); ++blocks) {
      const std::size_t largest = n - blocks + 1;
      bell[blocks * (spare + 1) + n - blocks] =
          by_first_block(terms, &bell[(blocks - 1) * (spare + 1)], largest, largest);
    }
  }
  return narrowed(bell.back(), values.size());
}

std::vector<double> moments_from_cumulants(const std::vector<double>& cumulants) {
  return narrowed(complete_bell(checked_sequence(cumulants, "cumulants")));
}

std::vector<double> cumulants_from_moments(const std::vector<double>& moments) {
  const Sequence m = checked_sequence(moments, "moments");
  FirstBlocks first(m.size());
  Sequence kappa(m.size());
  for (std::size_t n = 1; n < m.size(); ++n) {
    kappa[n] = m[n] - by_first_block(first.next(kappa), m.data(), n, n - 1);
  }
  return narrowed(kappa);
}

}  // namespace hawkes_cumulants
