target_sources(hawkes_cumulants PRIVATE
  decay_filter.cpp
  delay_line.cpp
  feedback.cpp
  history_response.cpp
  influence.cpp
  kinks.cpp
  profile.cpp
  profile_filter.cpp
  series.cpp
  wiring.cpp
)
