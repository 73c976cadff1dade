nines_require("libgtest-dev libgmock-dev" GTest CONFIG)
include(GoogleTest)

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(nines_oracle OBJECT ${sources})
nines_configure(nines_oracle)
target_link_libraries(nines_oracle PUBLIC nines fmt::fmt)

file(GLOB sources CONFIGURE_DEPENDS */*_test.cpp)
add_executable(nines-tests ${sources})
nines_configure(nines-tests)
target_compile_definitions(nines-tests PRIVATE NINES_SOURCE="${PROJECT_SOURCE_DIR}")
target_link_libraries(nines-tests PRIVATE nines_oracle GTest::gtest_main GTest::gmock Boost::headers
                                          nlohmann_json::nlohmann_json)
# Only the oracle computes much, and the rest builds three times faster without optimisation.
target_compile_options(nines-tests PRIVATE -O0)
set_target_properties(nines_oracle nines-tests PROPERTIES UNITY_BUILD ON)
gtest_discover_tests(nines-tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)

find_package(Python3 3.9 COMPONENTS Interpreter QUIET)
if(NOT Python3_FOUND)
  message(FATAL_ERROR "The tests need Python. On Debian or Ubuntu: apt-get install python3")
endif()
file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  add_test(NAME Cli.${name} COMMAND Python3::Interpreter -B ${script})
  set_tests_properties(Cli.${name} PROPERTIES ENVIRONMENT NINES=$<TARGET_FILE:nines_program> SKIP_RETURN_CODE 77)
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  add_subdirectory(fuzz EXCLUDE_FROM_ALL)
endif()
