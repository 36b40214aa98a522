target_sources(hawkes_cumulants PRIVATE
  job.cpp
  krylov.cpp
  lu.cpp
  memory.cpp
  message.cpp
  multiply.cpp
)
