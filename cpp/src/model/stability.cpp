#include "model/stability.hpp"

#include <Eigen/LU>
#include <cmath>
#include <limits>

#include "hawkes_cumulants/errors.hpp"
#include "model/channels.hpp"
#include "model/waveform.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

Eigen::MatrixXd dense(const Weights& weights) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(weights.size(), weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights.for_each_input(i, [&](std::size_t j, double weight) { matrix(i, j) = weight; });
  }
  return matrix;
}

}  // namespace

Weights branching_matrix(const Network& network) {
  std::vector<ScaledWeights> parts;
  for (const Channel& channel : network.channels) {
    const Waveform waveform(channel.shape, std::numeric_limits<double>::infinity(), "shape");
    parts.push_back({waveform.integral(), channel.weights});
  }
  return sum_of(parts);
}

double spectral_radius(const Network& network) {
  Eigen::MatrixXd power = dense(branching_matrix(network));
  double radius = 1;
  for (int squarings = 0; squarings < 60; ++squarings) {
    const double norm = power.norm();
    if (norm == 0) return 0;
    radius *= std::pow(norm, std::ldexp(1.0, -squarings));
    power /= norm;
    power *= power;
  }
  return radius;
}

bool is_stable(const Network& network) { return spectral_radius(network) < 1 - 1e-13; }

std::vector<double> stationary_rates(const Model& model) {
  require(model.has_constant_baseline(), "the baseline varies, but must be constant");
  if (!is_stable(*model.network)) throw UnstableError("the model is unstable");
  Eigen::MatrixXd system = -dense(branching_matrix(*model.network));
  system.diagonal().array() += 1;
  Eigen::VectorXd rates(model.size());
  for (std::size_t i = 0; i < model.size(); ++i) rates(i) = model.baseline_before(i, 0);
  rates = system.partialPivLu().solve(rates).eval();
  return {rates.begin(), rates.end()};
}

}  // namespace hawkes_cumulants::detail
