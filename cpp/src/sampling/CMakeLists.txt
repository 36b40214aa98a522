set(sampling_sources
  accumulator.cpp
  bound.cpp
  burn_in.cpp
  burn_in_bias.cpp
  drive.cpp
  filter.cpp
  immigrants.cpp
  k_statistic.cpp
  links.cpp
  offspring.cpp
  parts.cpp
  pulse.cpp
  random.cpp
  reader.cpp
  running_cumulant.cpp
  sample_cumulant.cpp
  simulation.cpp
  simulator.cpp
  spikes.cpp
)
target_sources(hawkes_cumulants PRIVATE ${sampling_sources})

# A seed must mean the same on processors with and without fused multiply-add.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(${sampling_sources} TARGET_DIRECTORY hawkes_cumulants
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off SKIP_PRECOMPILE_HEADERS ON)
endif()
