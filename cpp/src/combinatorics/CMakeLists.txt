target_sources(hawkes_cumulants PRIVATE
  bell.cpp
  set_partitions.cpp
)
