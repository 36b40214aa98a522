target_sources(hawkes_cumulants PRIVATE
  continuous_law.cpp
  distribution.cpp
  fourier.cpp
  fourier_series.cpp
  generator.cpp
  gram_charlier.cpp
  lattice_law.cpp
  log_mgf.cpp
  lone_spikes.cpp
  measure.cpp
  scales.cpp
  terms.cpp
  upper_tail.cpp
)
