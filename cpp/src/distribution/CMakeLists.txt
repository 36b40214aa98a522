target_sources(hawkes_cumulants PRIVATE
  continuous_law.cpp
  distribution.cpp
  fourier.cpp
  fourier_series.cpp
  gram_charlier.cpp
  lattice_law.cpp
  log_mgf.cpp
  lone_spikes.cpp
  measure.cpp
  scales.cpp
  terms.cpp
  transform.cpp
  upper_tail.cpp
)
