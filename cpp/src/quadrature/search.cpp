#include "quadrature/search.hpp"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>

#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {

const Budget& budget_of(const Function& function) {
  static constexpr Budget kArrays{.most = 0x1p21,
                                  .even = 4096,
                                  .resolved = 0x1p22,
                                  .near_octaves = 16,
                                  .middle_octaves = 64,
                                  .near_count = 256,
                                  .middle_count = 32,
                                  .far_count = 2};
  static constexpr Budget kNumbers{.most = 0x1p16,
                                   .even = 512,
                                   .resolved = 0x1p19,
                                   .near_octaves = 12,
                                   .middle_octaves = 40,
                                   .near_count = 128,
                                   .middle_count = 8,
                                   .far_count = 1};
  const auto& takes_arrays = supplier_of(function).takes_arrays;
  return takes_arrays && takes_arrays() ? kArrays : kNumbers;
}

double allowed_gap(const SampleRequest& request, double own_scale) {
  return request.resolution > 0 ? request.resolution : std::min(request.time_scale, own_scale) / 2;
}

std::vector<Feature> new_features(const Piecewise& function, const SampleRequest& request,
                                  double widest) {
  std::vector<Feature> features = features_of(function, request.breaks, widest);
  // A feature's own width is cautious, and about half that of a pulse.
  std::erase_if(features, [&](const Feature& feature) {
    return request.resolution > 0 && 2.5 * feature.width >= request.resolution;
  });
  return features;
}

void warn_of_coarse_search(const Function& function, const SampleRequest& request, double allowed,
                           double gap) {
  const std::string warning =
      message(request.name, " could be sampled only every ", roughly(gap),
              " over so long a range, so a pulse may have been missed: its own features or the "
              "model's time scales call for every ",
              roughly(allowed), ". Give it a resolution, the width of its narrowest feature",
              std::isinf(request.to) ? ", and a support" : "");
  if (const auto& warn = supplier_of(function).warn) return warn(warning);
  std::clog << "hawkes_cumulants: warning: " << warning << '\n';
}

}  // namespace hawkes_cumulants::detail
