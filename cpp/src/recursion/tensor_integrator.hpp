#pragma once

#include <vector>

#include "recursion/integrator.hpp"
#include "recursion/tensor_table.hpp"

namespace hawkes_cumulants::detail {

/// Integrates a tensor. Where it has far more integrands than entries, looking at each of them on
/// each step would be most of the work. So while the sweep must go on in any case, steps are judged
/// by the entries alone, and their integrals are left to add up in the table.
class TensorIntegrator final : public Integrator {
 public:
  TensorIntegrator(ObservedSource& source, TensorTable& table, const ImmigrantIntensity& mean_rate,
                   std::span<const Time> ends, Accuracy accuracy);

 private:
  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;
  void share(const Panel& panel, const LocalError& error) override;
  ImmigrantWeights weights_at(const Panel& panel, std::size_t point);
  void settle();

  TensorTable& tensor_;
  std::vector<Samples> plain_;
  std::vector<Samples> absolute_;
  bool may_defer_;
  bool defers_ = false;  ///< On the step being tried,
  double within_ = 0;    ///< which has this relative error in the entries.
  bool has_deferred_ = false;
};

}  // namespace hawkes_cumulants::detail
