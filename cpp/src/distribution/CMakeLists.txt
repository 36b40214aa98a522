target_sources(hawkes_cumulants PRIVATE
  gram_charlier.cpp
)
