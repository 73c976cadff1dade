// What the environment says of the launcher that started this process.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <string_view>

namespace nines::cli {

/// The processes that it says it started together. PMIX_RANK alone says nothing: every step of a Slurm job has it.
inline long launched_processes() {
  long most = 1;
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    const char* value = std::getenv(name);  // NOLINT(*-mt-unsafe)
    if (value != nullptr) most = std::max(most, std::strtol(value, nullptr, 10));
  }
  return most;
}

/// The value of --mpi, which is needed before the arguments are parsed.
inline std::string_view mpi_option(int argc, char** argv) {
  std::string_view when = "auto";
  for (int i = 1; i < argc; ++i) {
    const std::string_view word = argv[i];
    if (word == "--mpi" && i + 1 < argc) when = argv[i + 1];
    if (word.starts_with("--mpi=")) when = word.substr(word.find('=') + 1);
  }
  return when;
}

}  // namespace nines::cli
