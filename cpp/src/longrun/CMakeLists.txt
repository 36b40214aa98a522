target_sources(hawkes_cumulants PRIVATE
  common_ancestors.cpp
  covariance_density.cpp
  integrated.cpp
  limit.cpp
  recording.cpp
  spectrum.cpp
)
