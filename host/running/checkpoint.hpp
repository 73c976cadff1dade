// The checkpoint: the sums of every round so far. Every choice of a run follows from those sums, so a run that is
// given them again, in place of simulating, retraces its steps and goes on with the same bits. Another release may
// plan otherwise. It then starts afresh, and adopts the rounds of each sampler that it still has.
#pragma once

#include "host/running/checkpoint_store.hpp"
#include "host/running/fingerprint.hpp"
#include "nines/report.hpp"

namespace nines {

class CheckpointFile {
 public:
  struct Entry {
    std::size_t experiment = 0;
    std::uint64_t samples = 0;
    kernels::Ending ending = kernels::Ending::finished;
    std::vector<double> sums;
    std::uint32_t batches_done = 0;  ///< of a round that is under way
    bool shares_stream = false;      ///< with the experiment's last round, so its own place's stream is unused
  };
  /// Entry::experiment of a second opinion's pilots, which must not pass for a result's rounds.
  static constexpr std::size_t kLatePilot = std::numeric_limits<std::uint32_t>::max();
  /// The saved rounds are not those that this release takes. The run must begin again, after set_aside().
  struct OtherRelease : std::exception {};

  /// Reads Options::checkpoint if it exists. Throws InputError for a file that is not whole or not of this run.
  CheckpointFile(const Options& options, Fingerprint fingerprint, Ranks& ranks);

  /// The accuracy that the first run asked for, which its methods were chosen for.
  double planned_error() const { return planned_error_; }
  /// Fills in as much of the next round as has been run before, and returns whether that is all of it.
  bool replay(Entry& round);
  /// The rounds that runs with other goals took of the first so many experiments. The planning must be over.
  std::span<const Entry> inherit(std::size_t experiments);
  /// Of a whole round, or of its first batches. Saves too, unless that would take more than a tenth of the time.
  void record(const Entry& round);
  void record(std::vector<Result> results);
  /// A failure leaves a warning.
  void save();
  const std::vector<std::string>& warnings() const { return warnings_; }

  void set_aside();
  /// The rounds that were set aside, each at the place of its random stream.
  const std::vector<Entry>& foreign() const { return foreign_; }
  /// Keeps these of them, which now name this run's experiments. If any is left out, the old file is kept too.
  void adopt(std::vector<Entry> rounds, bool is_all);
  const std::vector<Entry>& adopted() const { return adopted_; }
  /// The first that no adopted round has used.
  std::uint32_t free_stream() const { return free_stream_; }

 private:
  void read(std::string_view bytes);
  std::string contents() const;

  CheckpointStore store_;
  Fingerprint fingerprint_;
  std::string goal_;
  double planned_error_;
  std::vector<Entry> rounds_, foreign_, adopted_;
  std::optional<Entry> under_way_;
  std::vector<Result> results_;
  std::uint32_t free_stream_ = 0;
  std::size_t next_ = 0;
  std::size_t inherited_ = 0;  ///< where the rounds of the present goal begin
  bool has_new_goal_ = false, is_saved_ = true, has_lost_rounds_ = false;
  std::string bytes_read_;
  std::vector<std::string> warnings_;
};

}  // namespace nines
