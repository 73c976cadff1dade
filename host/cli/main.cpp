#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "host/cli/commands.hpp"

namespace {

bool started_by_mpi_launcher() {
  constexpr std::array kVariables{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
  return std::ranges::any_of(kVariables,
                             [](const char* name) { return std::getenv(name) != nullptr; });  // NOLINT(*-mt-unsafe)
}

}  // namespace

int main(int argc, char** argv) {
  // MPI lives in a program of its own, so that no other run even loads it.
  if (started_by_mpi_launcher()) {
    std::error_code ignored;
    const std::filesystem::path sibling =
        std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("nines-mpi");
    execv(sibling.c_str(), argv);
    std::cerr
        << "nines: an MPI launcher started this build, which has no MPI; install libopenmpi-dev and build again\n";
    return nines::cli::kRunFailed;
  }
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));  // a write past a size limit then fails, and is cleaned up
  const nines::cli::Outcome outcome = nines::cli::run_command({argv + 1, argv + argc});
  std::cerr << outcome.error;
  return outcome.status;
}
