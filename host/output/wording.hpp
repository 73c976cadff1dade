// Results in words and digits that people can read.
#pragma once

#include "nines/report.hpp"

namespace nines {

/// One result, as the table and the page show it.
struct Row {
  std::string setting;  ///< the swept parameter's value, or the case's label
  std::string measure;
  std::string estimate;
  std::string error;
  std::string interval;
  std::string meaning;  ///< for a derivative, its elasticity
  const Result* result = nullptr;
};

/// The measures themselves, report by report.
std::vector<Row> value_rows(const Study& study);
/// What stands above Row::setting; empty for a single run.
std::string setting_head(const Study& study);
/// What follows a title to tell the report from the others, such as ", case A".
std::string setting_of(const Study& study, std::size_t index);
/// The derivatives, those of each measure ranked by the size of their elasticities. `measure` is the variable's name.
struct Ranking {
  std::string title;
  std::vector<Row> rows;
};
std::vector<Ranking> rankings(const Study& study);
/// Each with the result that it is about.
std::vector<std::string> warnings_of(const Study& study);
/// On the model and the options, each once.
std::vector<std::string> general_warnings_of(const Study& study);
struct CauseList {
  std::string title;
  std::vector<std::string> heads;
  std::vector<std::vector<std::string>> rows;
};
std::vector<CauseList> cause_lists(const Study& study);
/// The first few of each report's ranking.
std::vector<CauseList> importance_lists(const Study& study);
/// The percentiles of each result of an uncertainty study, and then its drivers.
std::vector<CauseList> spread_lists(const Study& study);
/// Such as "at most 1e-05". The study must have a target.
std::string target_in_words(const Study& study);
/// A sentence, or nothing.
std::string solution_in_words(const Study& study);
/// Such as "2 × disk, fan".
std::string units_of(const Cause& cause);

/// Of a study with reports: the last that ran on a GPU, or else the last that had time to begin.
const Report& last_run_of(const Study& study);
/// The back end, the effort, and the seed.
std::string footer_of(const Study& study);

std::string label_of(const Measure& measure, const Report& report);
double hours_in(const Report& report);
bool is_time(MeasureKind kind);
/// Such as "10% of histories stay at or below this". Nothing for a measure that is of no reward.
std::string reward_measure_in_words(const Measure& measure);
/// To the last digit that `half_width` supports.
std::string with_supported_digits(double value, double half_width);
/// In the unit that suits it, such as "4.9 min".
std::string duration(double hours);

}  // namespace nines
