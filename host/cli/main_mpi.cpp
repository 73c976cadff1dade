// What `nines` turns into under an MPI launcher.
#include <iostream>
#include <thread>

#include "host/cli/commands.hpp"
#include "host/cli/launcher.hpp"
#include "nines/mpi.hpp"

int main(int argc, char** argv) try {
  const long launched = nines::cli::launched_processes();
  int support = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &support);
  nines::MpiTeam team(MPI_COMM_WORLD);
  if (team.size() == 1 && launched > 1) {
    std::cerr << "nines: the launcher started " << launched
              << " processes, but belongs to another MPI than this build; "
              << "use this build's own mpirun, or give --mpi off to run each process alone\n";
    MPI_Finalize();
    return nines::cli::kBadInput;
  }
  const nines::cli::Outcome outcome = nines::cli::run_command({argv + 1, argv + argc}, &team);
  if (!outcome.error.empty()) {
    // Usually rank 0 has the same error, and ends the job before the others repeat it.
    if (team.rank() != 0) std::this_thread::sleep_for(std::chrono::seconds(2));
    std::cerr << outcome.error << std::flush;
    MPI_Abort(MPI_COMM_WORLD, outcome.status);
  }
  MPI_Finalize();
  return outcome.status;
} catch (const std::exception& error) {
  std::cerr << "nines: " << error.what() << '\n';
  return nines::cli::kRunFailed;
}
