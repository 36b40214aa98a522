#include "volterra/series_solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/multiply.hpp"
#include "quadrature/fit.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRounding = kEpsilon / 2;
constexpr std::size_t kMostDegree = 400;  // By then a front that runs down a chain has underflowed.
constexpr double kRestOfSeries = 0.25;    // Beside its last term: by then they fall that fast.
constexpr std::size_t kSlots = kNodes + 1;  // Slot p + 1 holds the source's coefficient p.
constexpr std::size_t kBlock = 32;          // The neurons whose values are rearranged at a time.

/// The way from values to monomials leads through Legendre's polynomials. Those coefficients fall
/// fast, and so hide the size of the second map's entries, which one combined map would not.
struct Monomials {
  NodeMatrix to_legendre{};    ///< [node][degree]
  NodeMatrix from_legendre{};  ///< [degree][power]
  std::array<Samples, kMostDegree + 1> at_nodes{};

  Monomials() {
    for (std::size_t n = 0; n < kNodes; ++n) {
      double coefficient = n % 2 == 0 ? 1 : -1;
      for (std::size_t k = 0; k < kNodes; ++k) {
        to_legendre[k][n] = panel_rule().to_legendre[n][k];
        from_legendre[n][k] = coefficient;
        const double rise = static_cast<double>(k * (k + 1)) - static_cast<double>(n * (n + 1));
        coefficient = coefficient * rise / static_cast<double>((k + 1) * (k + 1));
      }
      for (std::size_t p = 0; p <= kMostDegree; ++p) {
        const double power = std::pow(panel_rule().nodes[n], static_cast<double>(p));
        at_nodes[p][n] = power < 1e-100 ? 0 : power;
      }
    }
  }
};

const Monomials& monomials() {
  static const Monomials maps;
  return maps;
}

}  // namespace

std::size_t SeriesSolver::workspace(std::size_t neurons, std::size_t states) {
  return kSlots * neurons + 3 * states;
}

bool SeriesSolver::solve(const PanelProblem& problem) {
  load(problem);
  const bool polls = problem.coupling.work() * static_cast<double>(width_) > 1e5;
  for (std::size_t degree = 0; degree < kMostDegree; ++degree) {
    if (polls) problem.job.poll();
    const std::size_t slot = degree % kSlots;
    double* output = &slots_[slot * slot_size_];
    problem.coupling.apply(term_.data(), output, problem.entries.size());
    const bool converged = advance(problem, degree, output) && degree >= kNodes;
    if (converged || slot + 1 == kSlots) evaluate(problem, degree - slot, slot + 1);
    if (!converged) continue;
    store(problem);
    return true;
  }
  return false;
}

void SeriesSolver::load(const PanelProblem& problem) {
  const std::size_t neurons = problem.coupling.neurons();
  const std::size_t states = problem.states.size();
  const std::size_t count = problem.entries.size();
  width_ = Coupling::width(count);
  slot_size_ =
      padded(neurons * width_) | kColumnBlock;  // An odd number of lines, to spread the cache.
  slots_.reserve(kSlots * slot_size_);
  for (Buffer<double>* array : {&term_, &sum_, &extent_}) array->reserve(states * width_);

  for (std::size_t a = 0; a < states; ++a) {
    for (std::size_t e = 0; e < width_; ++e) {
      const double start = e < count ? problem.start[problem.entries[e] * states + a] : 0;
      term_[a * width_ + e] = sum_[a * width_ + e] = start;
      extent_[a * width_ + e] = std::abs(start);
    }
  }

  std::array<Samples, kBlock> legendre;
  std::array<Samples, kBlock> powers;
  for (std::size_t first = 0; first < neurons; first += kBlock) {
    const std::size_t rows = std::min(kBlock, neurons - first);
    double* slots = &slots_[slot_size_ + first * width_];
    for (std::size_t p = 0; p < kNodes; ++p)
      std::fill_n(slots + p * slot_size_, rows * width_, 0.0);
    for (std::size_t e = 0; e < count; ++e) {
      const double* values = problem.values[e * neurons + first].data();
      if (std::all_of(values, values + rows * kNodes, [](double v) { return v == 0; })) continue;
      multiply({rows, kNodes, kNodes, values, kNodes, monomials().to_legendre[0].data(), kNodes,
                legendre[0].data(), kNodes});
      multiply({rows, kNodes, kNodes, legendre[0].data(), kNodes,
                monomials().from_legendre[0].data(), kNodes, powers[0].data(), kNodes});
      for (std::size_t p = 0; p < kNodes; ++p) {
        for (std::size_t j = 0; j < rows; ++j)
          slots[p * slot_size_ + j * width_ + e] = powers[j][p];
      }
    }
  }
}

/// Steps from φ's coefficient of this degree to the next, and says whether that is negligible. Each
/// state is judged by its own size, so that a distant neuron's tiny share keeps its digits.
bool SeriesSolver::advance(const PanelProblem& problem, std::size_t degree, const double* output) {
  return vectorised([&]<class Widest>(Widest) {
    using S = Simd<std::min(Widest::kLanes, Coupling::kGroup)>;
    using Vector = typename S::Vector;
    const double step = problem.length / static_cast<double>(degree + 1);
    const double tolerance = problem.tolerance;
    const double* source = degree < kNodes ? output + slot_size_ : nullptr;
    const StateSpace::State* states = problem.states.data();
    const std::size_t width = width_;
    double* term = term_.data();
    double* sums = sum_.data();
    double* extents = extent_.data();
    Vector most{};
    // Backward, since a later stage follows its input and needs that one's old term.
    for (std::size_t a = problem.states.size(); a-- > 0;) {
      const StateSpace::State state = states[a];
      for (std::size_t e = 0; e < width; e += S::kLanes) {
        const std::size_t own = a * width + e;
        const std::size_t input = state.input * width + e;
        Vector next =
            state.later_stage ? state.decay * *S::at(term + input) : *S::at(output + input);
        if (source != nullptr && !state.later_stage) next += *S::at(source + input);
        next = step * (next - state.decay * *S::at(term + own));
        const Vector size = next < 0 ? -next : next;
        const Vector sum = *S::at(sums + own) += next;
        const Vector extent = *S::at(extents + own) += size;
        *S::at(term + own) = size < kNegligible ? Vector{} : next;  // Subnormals are slow.
        const Vector over = size - (tolerance * (sum < 0 ? -sum : sum) + kRounding * extent);
        most = over > most ? over : most;
      }
    }
    bool negligible = true;
    for (std::size_t v = 0; v < S::kLanes; ++v) negligible = negligible && most[v] <= kNegligible;
    return negligible;
  });
}

/// Adds the terms of Γ M that the slots hold to its values at the nodes.
void SeriesSolver::evaluate(const PanelProblem& problem, std::size_t first_degree,
                            std::size_t count) const {
  const std::size_t neurons = problem.coupling.neurons();
  for (std::size_t first = 0; first < neurons; first += kBlock) {
    for (std::size_t e = 0; e < problem.entries.size(); ++e) {
      multiply({std::min(kBlock, neurons - first), count, kNodes, &slots_[first * width_ + e],
                width_, monomials().at_nodes[first_degree].data(), kNodes,
                problem.values[e * neurons + first].data(), kNodes, first_degree > 0, slot_size_});
    }
  }
}

void SeriesSolver::store(const PanelProblem& problem) const {
  const std::size_t states = problem.states.size();

  for (std::size_t e = 0; e < problem.entries.size(); ++e) {
    const std::size_t first = problem.entries[e] * states;
    double error = 0;
    double size = kNegligible;
    for (std::size_t a = 0; a < states; ++a) {
      const double end = sum_[a * width_ + e];
      problem.end[first + a] = std::abs(end) < kNegligible ? 0 : end;
      error +=
          kRounding * extent_[a * width_ + e] + kRestOfSeries * std::abs(term_[a * width_ + e]);
      size += std::abs(end) + 1e-3 * std::abs(problem.start[first + a]);  // It may cross 0.
    }
    problem.reports[problem.entries[e]] = {.error = error / size};
  }
}

}  // namespace hawkes_cumulants::detail
