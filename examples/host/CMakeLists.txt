# A project of its own that uses nines: an installed one, or with -DNINES_GIT_URL=... one that it fetches.
cmake_minimum_required(VERSION 3.25)
project(durability LANGUAGES CXX)

set(NINES_GIT_URL "" CACHE STRING "Where to fetch nines from")
set(NINES_GIT_TAG main CACHE STRING "Its branch, tag or commit")
if(NINES_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(nines GIT_REPOSITORY ${NINES_GIT_URL} GIT_TAG ${NINES_GIT_TAG})
  FetchContent_MakeAvailable(nines)
else()
  find_package(nines REQUIRED)
endif()

add_executable(durability durability.cpp)
target_link_libraries(durability PRIVATE nines::nines)

add_executable(tandem tandem.cpp)
target_link_libraries(tandem PRIVATE nines::nines)
