// Prints how many fused multiply-adds a second one core can do, with nothing else to wait for.
#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>

#ifdef __AVX512F__
constexpr int kLanes = 8;
#elif defined(__AVX__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif
using Vector = double __attribute__((vector_size(8 * kLanes)));

constexpr int kChains = 12;  // Enough to hide the latency, and few enough for the registers.
constexpr int kSteps = 2'000'000;

int main() {
  volatile double unknown = 0.5;
  double best = 0;
  for (int repeat = 0; repeat < 200; ++repeat) {
    const Vector factor = Vector{} + unknown;
    std::array<Vector, kChains> sums{};
    for (Vector& sum : sums) sum += unknown;
    const auto start = std::chrono::steady_clock::now();
    for (int step = 0; step < kSteps; ++step) {
#pragma GCC unroll 12
      for (Vector& sum : sums) sum = sum * factor + factor;
    }
    Vector total{};
    for (const Vector& sum : sums) total += sum;
    unknown = total[0] / total[kLanes - 1] / 2;
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    best = std::max(best, 1.0 * kSteps * kChains * kLanes / took.count());
  }
  std::cout << best << '\n';
}
