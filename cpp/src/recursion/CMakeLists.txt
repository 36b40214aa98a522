target_sources(hawkes_cumulants PRIVATE
  blocked_table.cpp
  cumulant_table.cpp
  cumulants.cpp
  drive.cpp
  integrands.cpp
  integrate.cpp
  integrator.cpp
  joint_cumulants.cpp
  known_spikes.cpp
  mean_rate.cpp
  observed.cpp
  observed_source.cpp
  statistics.cpp
  sweep.cpp
  tensor_table.cpp
)
add_subdirectory(adjoint)
