target_sources(hawkes_cumulants PRIVATE
  job.cpp
  memory.cpp
  message.cpp
  multiply.cpp
)
