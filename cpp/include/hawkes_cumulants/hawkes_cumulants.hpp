/// The whole library, and the Eigen types that its constructors accept.
#pragma once

#include <Eigen/Core>

#include "hawkes_cumulants/accumulator.hpp"
#include "hawkes_cumulants/baseline.hpp"
#include "hawkes_cumulants/combinatorics.hpp"
#include "hawkes_cumulants/cumulants.hpp"
#include "hawkes_cumulants/distribution.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/gradient.hpp"
#include "hawkes_cumulants/gram_charlier.hpp"
#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/kernel.hpp"
#include "hawkes_cumulants/log_mgf.hpp"
#include "hawkes_cumulants/longrun.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "hawkes_cumulants/signal.hpp"
#include "hawkes_cumulants/simulation.hpp"
#include "hawkes_cumulants/spikes.hpp"
#include "hawkes_cumulants/statistics.hpp"
#include "hawkes_cumulants/weights.hpp"
