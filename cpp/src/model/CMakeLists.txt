target_sources(hawkes_cumulants PRIVATE
  baseline.cpp
  channels.cpp
  checks.cpp
  components.cpp
  hawkes.cpp
  kernel.cpp
  labels.cpp
  matrix.cpp
  signal.cpp
  waveform.cpp
  weights.cpp
)
