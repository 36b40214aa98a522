target_sources(hawkes_cumulants PRIVATE
  misfit.cpp
  panel_rule.cpp
  piecewise.cpp
  piecewise_fit.cpp
  resample.cpp
  stepper.cpp
)
