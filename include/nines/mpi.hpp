// Runs across the ranks of an MPI communicator. Only a program that includes this needs MPI.
#pragma once

#include <mpi.h>

#include <numeric>

#include "nines/nines.hpp"

namespace nines {

class MpiTeam final : public Team {
 public:
  explicit MpiTeam(MPI_Comm communicator) : communicator_(communicator) {
    check(MPI_Comm_rank(communicator, &rank_));
    check(MPI_Comm_size(communicator, &size_));
    MPI_Comm machine = MPI_COMM_NULL;
    check(MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine));
    check(MPI_Comm_rank(machine, &local_rank_));
    check(MPI_Comm_size(machine, &local_size_));
    check(MPI_Comm_free(&machine));
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int local_rank() const override { return local_rank_; }
  int local_size() const override { return local_size_; }

  std::vector<std::vector<std::byte>> all_gather(std::span<const std::byte> mine) override {
    const int count = static_cast<int>(mine.size());
    std::vector<int> counts(static_cast<std::size_t>(size_));
    check(MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator_));
    std::vector<int> offsets(counts.size());
    std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
    std::vector<std::byte> all(static_cast<std::size_t>(offsets.back() + counts.back()));
    check(MPI_Allgatherv(mine.data(), count, MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE,
                         communicator_));
    std::vector<std::vector<std::byte>> pieces;
    pieces.reserve(counts.size());
    for (std::size_t i = 0; i < counts.size(); ++i) {
      pieces.emplace_back(all.begin() + offsets[i], all.begin() + offsets[i] + counts[i]);
    }
    return pieces;
  }

 private:
  static void check(int status) {
    if (status != MPI_SUCCESS) throw RunError("an MPI call failed with code " + std::to_string(status));
  }

  MPI_Comm communicator_;
  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  int local_size_ = 1;
};

/// Every rank calls it with the same arguments and gets the same results, or the same exception.
inline Report estimate(MPI_Comm communicator, const Model& model, const std::vector<Measure>& measures = {},
                       Options options = {}) {
  MpiTeam team(communicator);
  options.team = &team;
  return estimate(model, measures, options);
}

}  // namespace nines
