/// Every sum over partitions here is taken by the size j of the block that holds the first element,
/// whose other members can be chosen in C(n − 1, j − 1) ways.
#include <cmath>
#include <stdexcept>

#include "hawkes_cumulants/combinatorics.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;

/// Indexed by order, from 0. The extra digits serve the sums that cancel.
using Sequence = std::vector<long double>;

Sequence checked_sequence(const std::vector<double>& values, std::string_view name) {
  constexpr std::size_t kHighestOrder = 1000;  // Its binomials are still doubles.
  require(values.size() <= kHighestOrder, name, " has ", values.size(),
          " orders, but must have at most ", kHighestOrder);
  Sequence sequence{1};
  for (const double value : values) {
    require(std::isfinite(value), name, "[", sequence.size() - 1, "] is ", value,
            ", but must be finite");
    sequence.push_back(value);
  }
  return sequence;
}

double narrowed(long double value, std::size_t order) {
  if (std::isfinite(static_cast<double>(value))) return static_cast<double>(value);
  throw std::overflow_error(
      detail::message("the result of order ", order, " is past double range"));
}

std::vector<double> narrowed(const Sequence& sequence) {
  std::vector<double> values;
  for (std::size_t n = 1; n < sequence.size(); ++n) values.push_back(narrowed(sequence[n], n));
  return values;
}

/// Σ C(n − 1, j − 1) · block[j] · rest[n − j], for j from 1 to `largest`.
long double by_first_block(const Sequence& block, const Sequence& rest, std::size_t n,
                           std::size_t largest) {
  long double sum = 0;
  long double ways = 1;
  for (std::size_t j = 1; j <= largest; ++j) {
    sum += ways * block[j] * rest[n - j];
    ways = ways * static_cast<long double>(n - j) / static_cast<long double>(j);
  }
  return sum;
}

Sequence complete_bell(const Sequence& x) {
  Sequence bell{1};
  for (std::size_t n = 1; n < x.size(); ++n) bell.push_back(by_first_block(x, bell, n, n));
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
  Sequence bell(x.size());
  bell[0] = 1;
  for (std::size_t blocks = 1; blocks <= count; ++blocks) {
    Sequence next(x.size());
    for (std::size_t n = blocks; n <= blocks + spare; ++n) {
      next[n] = by_first_block(x, bell, n, n - blocks + 1);
    }
    bell.swap(next);
  }
  return narrowed(bell.back(), values.size());
}

std::vector<double> moments_from_cumulants(const std::vector<double>& cumulants) {
  return narrowed(complete_bell(checked_sequence(cumulants, "cumulants")));
}

std::vector<double> cumulants_from_moments(const std::vector<double>& moments) {
  const Sequence m = checked_sequence(moments, "moments");
  Sequence kappa{0};
  for (std::size_t n = 1; n < m.size(); ++n) {
    kappa.push_back(m[n] - by_first_block(kappa, m, n, n - 1));
  }
  return narrowed(kappa);
}

}  // namespace hawkes_cumulants
