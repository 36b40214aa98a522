target_sources(hawkes_cumulants PRIVATE
  panel_rule.cpp
  piecewise.cpp
  piecewise_fit.cpp
)
