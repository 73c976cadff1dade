// The checkpoint: the sums of every round so far. Every choice of a run follows from those sums, so a run that is
// given them again, in place of simulating, retraces its steps and goes on with the same bits.
#pragma once

#include <chrono>

#include "host/running/fingerprint.hpp"

namespace nines {

class Journal {
 public:
  struct Entry {
    std::size_t experiment = 0;
    std::uint64_t samples = 0;
    kernels::Ending ending = kernels::Ending::finished;
    std::vector<double> sums;
  };

  /// Reads Options::checkpoint if it exists. Throws InputError for a file that is not whole or not of this run.
  Journal(const Options& options, Fingerprint fingerprint, Teamwork& teamwork);

  /// The accuracy that the first run asked for, which its methods were chosen for.
  double planned_error() const { return planned_error_; }
  /// Fills in the ending and the sums of the next round, if it has been run before.
  bool replay(Entry& round);
  /// The rounds that runs with other goals took of the first so many experiments. The planning must be over.
  std::span<const Entry> inherit(std::size_t experiments);
  /// Saves as well, unless saving would then take more than a tenth of the time.
  void record(const Entry& round);
  void save();

 private:
  void read(std::string_view bytes);
  [[noreturn]] void refuse(std::string_view cause) const;

  std::filesystem::path file_;
  bool writes_;
  Fingerprint fingerprint_;
  std::string goal_;
  double planned_error_;
  std::vector<Entry> rounds_;
  std::size_t next_ = 0;
  std::size_t inherited_ = 0;  ///< where the rounds of the present goal begin
  bool has_new_goal_ = false, is_saved_ = false;
  std::chrono::steady_clock::time_point next_save_;
};

}  // namespace nines
