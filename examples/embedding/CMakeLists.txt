cmake_minimum_required(VERSION 3.21)
project(embedding VERSION 1.0 LANGUAGES CXX)

set(HAWKES_CUMULANTS_CHECKOUT "" CACHE PATH "A checkout to build, in place of the installed package")
if(HAWKES_CUMULANTS_CHECKOUT)
  add_subdirectory("${HAWKES_CUMULANTS_CHECKOUT}" hawkes_cumulants)
else()
  find_package(hawkes_cumulants 0.1 REQUIRED)
endif()

add_executable(embedding main.cpp)
target_link_libraries(embedding PRIVATE hawkes_cumulants::hawkes_cumulants)
