target_sources(hawkes_cumulants PRIVATE
  bell.cpp
  multisets.cpp
  set_partitions.cpp
  subset_convolution.cpp
)
