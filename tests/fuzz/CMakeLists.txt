# Only the reading code is instrumented, so that the fuzzer builds quickly. It needs Clang.
file(GLOB sources ${PROJECT_SOURCE_DIR}/host/reading/*.cpp ${PROJECT_SOURCE_DIR}/host/model/*.cpp)
add_executable(nines-fuzz parsers_fuzzer.cpp ${sources})
nines_configure(nines-fuzz)
target_compile_definitions(nines-fuzz PRIVATE NINES_VERSION="${PROJECT_VERSION}")
set(instrumented -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(nines-fuzz PRIVATE ${instrumented})
target_link_options(nines-fuzz PRIVATE ${instrumented})
target_link_libraries(nines-fuzz PRIVATE fmt::fmt)
