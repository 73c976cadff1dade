// What a run found.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "nines/errors.hpp"
#include "nines/measure.hpp"

namespace nines {

struct Checkpoint {
  std::uint64_t transitions = 0;
  double rel_error = 0;
};

struct Estimate {
  double estimate = 0;
  double lower = 0;
  double upper = 0;
};

/// Percentiles of the true measure, over the laws of the uncertain parameters.
struct Spread {
  Estimate p05, p50, p95;
};

struct Driver {
  std::string parameter;
  double share = 0;  ///< first-order, of the variance of the measure's logarithm
};

/// A number that the run could not give is NaN.
struct Result {
  Measure measure;
  std::optional<std::string> wrt;  ///< set for a derivative
  std::string method;              ///< what really ran
  double estimate = 0;
  double std_error = 0;
  double lower = 0;
  double upper = 0;
  std::optional<double> elasticity;  ///< derivative × parameter / value
  std::uint64_t samples = 0;
  /// The accuracy asked for was reached, and the interval can be trusted. If not, the warnings say why.
  bool converged = false;
  std::vector<std::string> warnings;
  std::vector<Checkpoint> history;
  double bias_bound = 0;  ///< the part of the half-width that more samples would not shrink
  // Of an uncertainty study, whose estimate is the mean over the parameters' laws.
  std::optional<Spread> spread = {};
  std::vector<Driver> drivers = {};  ///< the greatest first
  std::vector<double> draws = {};    ///< the estimate for each draw
  /// Of a reward's estimate, such as "MW" or "EUR/h". Empty for other measures and for derivatives.
  std::string unit = {};
};

/// A set of failed units with which outages begin.
struct Cause {
  /// Identical copies are merged, so the same name stands once for each copy that has failed units.
  struct Units {
    std::string name;
    int failed = 0;
    auto operator<=>(const Units&) const = default;
  };
  struct Share {
    double share = 0;
    double lower = 0;
    double upper = 0;
  };
  std::vector<Units> units;
  double share = 0;  ///< of the outages
  double lower = 0;
  double upper = 0;
  std::optional<Share> down_time = {};  ///< that of the outages which begin so, if the measure is one of down time
};

/// How far a reward falls short of what it would be with every unit working, or exceeds that; and its rate over time.
struct RewardLoss {
  /// The Shapley value of a type's failed units, or of those that planned outages take out.
  struct Part {
    std::string name;
    bool is_planned = false;
    Estimate amount = {};
    Estimate share = {};  ///< below 0 if it works against the others
  };
  struct Period {
    double start = 0, end = 0;
    Estimate rate = {};  ///< the mean, with what events earn
  };
  Measure measure = {};    ///< a mean or a total; a percentile is explained by its total
  bool is_excess = false;  ///< as for a cost
  Estimate amount = {};
  std::string unit = {};              ///< of the amounts
  std::vector<Part> components = {};  ///< the greatest first; none unless `amount` is known to be above 0
  std::vector<Period> over_time = {};
  std::string rate_unit = {};
};

/// A gate or a component of the system's structure.
struct Block {
  std::string name;                       ///< may be empty for a gate
  std::string rule;                       ///< what fails it, such as "any" or "2 of 3"
  std::vector<std::size_t> members = {};  ///< blocks that come before it; none for a component
};

/// How much one unit of a type matters to a probability Q. It would be Q⁺ with that unit failed for good, and Q⁻ if
/// nothing could fail it.
struct ComponentImportance {
  struct Estimate {
    double estimate = 0;
    double lower = 0;
    double upper = 0;
  };
  std::string name;
  Estimate birnbaum = {};                        ///< Q⁺ − Q⁻
  Estimate fussell_vesely = {};                  ///< 1 − Q⁻ / Q
  Estimate achievement_worth = {};               ///< Q⁺ / Q
  std::optional<Estimate> reduction_worth = {};  ///< Q / Q⁻, unless Q⁻ is 0
};

/// A minimal cut set, together with all that differ from it only in which of a group's alike units have failed.
struct CutSet {
  std::vector<Cause::Units> units;
  double probability = 0;  ///< the sum of their products of chances
};

struct CutSets {
  std::string model = {};
  std::optional<double> time = {};  ///< none for the long run
  std::string time_unit = {};
  std::optional<double> count = {};   ///< of all minimal cut sets, if they could be counted
  std::vector<double> by_order = {};  ///< those of 1 unit, of 2, and so on
  std::vector<CutSet> cuts = {};      ///< the likeliest first
  std::vector<std::string> warnings = {};
};

/// A network, for drawing.
struct NetworkOutline {
  struct Link {
    std::size_t from = 0, to = 0;
    std::string name = {};
  };
  std::string name;
  std::vector<std::string> nodes = {};
  std::vector<Link> links = {};
  std::vector<std::size_t> terminals = {};
  bool directed = false;
};

struct Report {
  std::string model;
  std::string time_unit;
  std::string backend;
  std::string device;
  std::string choice;  ///< what `auto` chose and why, in one line
  std::uint64_t seed = 0;
  double confidence = 0;
  std::uint64_t transitions = 0;  ///< failures and repairs simulated, pilot runs included
  double seconds = 0;
  /// In the order asked for, each measure followed by its derivatives.
  std::vector<Result> results;
  std::vector<std::string> warnings = {};         ///< on the model and the options, such as a key that has no effect
  std::vector<Cause> causes = {};                 ///< with Options::explain, the weightiest first
  std::vector<Block> structure = {};              ///< the last block is the system
  std::optional<double> test_period = {};         ///< of the periodic inspections that find hidden failures
  std::vector<ComponentImportance> ranking = {};  ///< with Options::rank, the greatest fussell_vesely first
  std::vector<NetworkOutline> networks = {};      ///< with Options::explain
  std::vector<CutSet> weakest_cuts = {};          ///< likewise, if there are networks
  std::vector<RewardLoss> losses = {};            ///< likewise, for the first measure of each reward

  bool converged() const;
};
/// A GPU failed under Backend::cuda, after the run had results.
class DeviceLost : public DeviceError {
 public:
  DeviceLost(const std::string& what, Report partial)
      : DeviceError(what), partial_(std::make_shared<Report>(std::move(partial))) {}
  const Report& partial() const { return *partial_; }

 private:
  std::shared_ptr<const Report> partial_;
};

/// A parameter, and the values that a sweep gives it.
struct Sweep {
  std::string parameter;
  std::vector<std::string> values;
};

/// Where the first measure crosses its target.
struct Solution {
  std::string parameter;
  double value = 0;
  double lower = 0;
  double upper = 0;
  bool converged = false;
  std::string unit = {};  ///< such as "h" or "/h", if the range was given with one
};

/// A line of the model, for the page.
struct ModelInput {
  std::string name;
  std::string value;
  std::string description = {};
};

/// One report, or one for each case. Only the first has a structure.
struct Study {
  std::string parameter = {};  ///< of a sweep over one parameter
  std::vector<std::string> values = {};
  std::vector<Report> reports = {};
  std::vector<std::string> cases = {};  ///< a label for each report, for a table of cases or a grid
  std::vector<Sweep> grid = {};         ///< of a sweep over several parameters; the last changes fastest
  std::optional<double> target = {};    ///< for the first measure
  std::optional<Solution> solution = {};
  std::string description = {};  ///< the model's
  std::vector<ModelInput> inputs = {};
  std::vector<ModelInput> workings = {};  ///< delays, stocks, planned outages, phases, grace and rewards, in words
  bool target_is_floor = false;           ///< for a reward, whose target was given as "at least VALUE"

  bool converged() const;
};

}  // namespace nines
