#include "sweep/resample.hpp"

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail {

void resample(const Samples* polynomials, double from, double to, std::span<Samples> out) {
  const NodeMatrix map = restriction(from, to);
  NodeMatrix transposed;
  for (std::size_t i = 0; i < kNodes; ++i) {
    for (std::size_t k = 0; k < kNodes; ++k) transposed[k][i] = map[i][k];
  }
  multiply({out.size(), kNodes, kNodes, polynomials->data(), kNodes, transposed[0].data(), kNodes,
            out[0].data(), kNodes});
}

}  // namespace hawkes_cumulants::detail
