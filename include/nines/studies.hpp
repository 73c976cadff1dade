// Many runs of one model with other numbers. docs/studies.md gives the meanings.
#pragma once

#include "nines/measure.hpp"
#include "nines/model.hpp"
#include "nines/options.hpp"
#include "nines/report.hpp"

namespace nines {

/// In one study: its rows, times the points of its sweeps, times its draws.
inline constexpr std::size_t kMostCases = 1'000'000;

struct CaseTable {
  struct Row {
    std::string label = {};               ///< its number from 1, if empty
    std::vector<std::string> cells = {};  ///< as in a model, such as "6.5 d"; an empty one keeps the model's value
    int line = 0;
  };
  std::vector<std::string> parameters = {};
  std::vector<Row> rows = {};
  std::string source = "cases";  ///< for messages
};

/// CSV, as spreadsheets save it. These throw InputError.
CaseTable load_cases(const std::filesystem::path& file);
CaseTable parse_cases(std::string_view bytes, std::string source = "cases");

struct SearchRange {
  std::string parameter;
  Value low, high;
};

/// Cases and sweeps multiply, and each point may have draws. With none of these, a study is one run.
struct StudyRequest {
  CaseTable cases = {};
  std::vector<Sweep> sweeps = {};
  std::optional<std::size_t> uncertainty = {};  ///< the number of draws of the uncertain parameters
  std::optional<SearchRange> solve = {};        ///< needs a target, and goes with neither cases nor sweeps
  std::optional<Value> target = {};             ///< for the first measure; on a reward, "at least 140" is a floor
};

/// Every case is checked before any is run. Options::max_seconds is for the whole study, unless that is one sweep.
Study run_study(const Model& model, const StudyRequest& request, const std::vector<Measure>& measures = {},
                const Options& options = {});

/// A study of one sweep.
Study sweep(const Model& model, const std::string& parameter, const std::vector<std::string>& values,
            const std::vector<Measure>& measures = {}, const Options& options = {});

enum class TargetStatus { met, missed, undecided };

/// By the whole interval. A target is a ceiling, but for mttf and mtbf a floor.
TargetStatus status_of(const Result& result, double target);
/// Nothing unless the study has a target, and the result is of its first measure.
std::optional<TargetStatus> status_of(const Result& result, const Study& study);
std::string_view name_of(TargetStatus status);
/// Whether a greater value is the better one.
bool is_better_when_greater(MeasureKind kind);

}  // namespace nines
