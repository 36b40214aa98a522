target_sources(hawkes_cumulants PRIVATE
  blocks.cpp
  eigenvalues.cpp
  impulse.cpp
  nyquist.cpp
  resolvent.cpp
  stability.cpp
  transform.cpp
)
