target_sources(hawkes_cumulants PRIVATE
  panel_rule.cpp
)
