#include "host/studies/uncertainty.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/math/distributions/binomial.hpp>
#include <numeric>
#include <set>

#include "host/running/interval.hpp"
#include "host/studies/drivers.hpp"

namespace nines {
namespace {

using Drawn = std::vector<const Result*>;

double half_width_of_draw(const Result& draw) {
  return std::max(draw.upper - draw.estimate, draw.estimate - draw.lower);
}

/// Only a reward can be. One that is in no draw is taken never to be.
bool may_be_negative(const Drawn& draws) {
  return std::ranges::any_of(draws,
                             [](const Result* draw) { return needs_reward(draw->measure.kind) && draw->estimate < 0; });
}

/// The part of a draw's error that need not average out. Stopping by the interval biases it in the second order.
double systematic_error(const Result& draw) {
  const double half_width = half_width_of_draw(draw);
  if (draw.samples == 0 || !draw.converged || !(draw.estimate > 0)) return half_width;
  return std::min(draw.bias_bound + half_width * (half_width / draw.estimate), half_width);
}

/// Runs of consecutive Sobol points are each evenly spread, and fill each other's gaps. So their means vary more than
/// the error of the whole would have it, which is on the safe side. The tail beyond the draws counts as one more of the
/// farthest.
void set_mean(Result& result, const Drawn& draws, double confidence) {
  constexpr std::size_t kMostRuns = 16;
  const auto count = static_cast<double>(draws.size());
  const std::size_t runs = std::min(kMostRuns, draws.size());
  double mean = 0, systematic = 0;
  for (const Result* draw : draws) {
    mean += draw->estimate / count;
    systematic += systematic_error(*draw) / count;
  }
  std::vector<double> pulls(runs);
  double farthest = 0;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    pulls[i * runs / draws.size()] += (draws[i]->estimate - mean) / count;
    farthest = std::max(farthest, std::abs(draws[i]->estimate - mean) / count);
  }
  const double length =
      std::accumulate(pulls.begin(), pulls.end(), 0.0, [](double a, double b) { return std::hypot(a, b); });
  const double quantile = student_quantile(confidence, static_cast<double>(runs));
  const double half_width =
      quantile * length * std::sqrt(1 + 1 / static_cast<double>(runs - 1)) + farthest + systematic;
  result.estimate = mean;
  result.std_error = half_width / quantile;
  result.lower = may_be_negative(draws) ? mean - half_width : std::max(mean - half_width, 0.0);
  result.upper = mean + half_width;
  if (farthest > std::abs(mean) / 4)
    result.warnings.emplace_back("one draw carries much of the mean, which may be far greater. Use more draws");
}

/// Of the logarithms of the estimates: the mean of the variances that sampling adds.
double noise_of(const Drawn& draws) {
  double sum = 0;
  for (const Result* draw : draws) sum += draw->samples > 0 ? std::pow(draw->std_error / draw->estimate, 2) : 0;
  return sum / static_cast<double>(draws.size());
}

/// Noise widens the spread, so the logarithms are drawn towards their mean until they have the true values' variance.
std::vector<double> without_noise(const std::vector<double>& logarithms, double noise) {
  const auto count = static_cast<double>(logarithms.size());
  const double mean = std::reduce(logarithms.begin(), logarithms.end()) / count;
  double variance = 0;
  for (const double one : logarithms) variance += (one - mean) * (one - mean) / (count - 1);
  const double factor = variance > noise ? std::sqrt(1 - noise / variance) : 0;
  std::vector<double> values;
  std::ranges::transform(logarithms, std::back_inserter(values),
                         [&](double one) { return std::exp(mean + factor * (one - mean)); });
  return values;
}

/// The intervals are between order statistics, which needs no assumption on the law, and take in each draw's own.
Spread spread_of(const Drawn& draws, std::vector<double> values, double mean_upper, double confidence) {
  std::vector<double> lowers, uppers;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    const double factor = draws[i]->estimate > 0 ? values[i] / draws[i]->estimate : 1;
    lowers.push_back(factor * draws[i]->lower);
    uppers.push_back(factor * draws[i]->upper);
  }
  for (std::vector<double>* list : {&values, &lowers, &uppers}) std::ranges::sort(*list);
  const auto count = static_cast<double>(values.size());
  const bool is_signed = may_be_negative(draws);
  const auto percentile = [&](double share) {
    using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    const boost::math::binomial_distribution<double, InDoubles> below(count, share);
    const double tail = (1 - confidence) / 2;
    const auto first = static_cast<std::size_t>(quantile(below, tail));
    const auto last = static_cast<std::size_t>(quantile(complement(below, tail)));
    const double place = std::clamp(share * count - 0.5, 0.0, count - 1);
    const auto left = static_cast<std::size_t>(place);
    // Where the draws are too few to bound it, Markov's inequality does, if the measure is never negative.
    const double least = is_signed ? -HUGE_VAL : 0;
    const double most = is_signed ? HUGE_VAL : std::max(mean_upper / (1 - share), uppers.back());
    return Estimate{std::lerp(values[left], values[std::min(left + 1, values.size() - 1)], place - std::floor(place)),
                    first > 0 ? lowers[first - 1] : least, last < values.size() ? uppers[last] : most};
  };
  return {percentile(0.05), percentile(0.5), percentile(0.95)};
}

void set_spread_and_drivers(Result& result, const Drawn& drawn, const Draws& draws, double confidence) {
  if (std::ranges::any_of(result.draws, [](double value) { return !(value > 0); })) {
    result.spread = spread_of(drawn, result.draws, result.upper, confidence);
    result.warnings.push_back(fmt::format("there are no drivers, as the measure is {} for some draws",
                                          may_be_negative(drawn) ? "negative" : "0"));
    return;
  }
  std::vector<double> logarithms;
  std::ranges::transform(result.draws, std::back_inserter(logarithms), [](double value) { return std::log(value); });
  const double noise = noise_of(drawn);
  result.spread =
      spread_of(drawn, noise > 0 ? without_noise(logarithms, noise) : result.draws, result.upper, confidence);
  result.drivers = drivers_of(draws, logarithms, noise);
  if (result.drivers.empty()) result.warnings.emplace_back("the draws are too few to show the drivers");
}

void keep_within_one(Result& result) {
  using enum MeasureKind;
  const MeasureKind kind = result.measure.kind;
  if (kind == mttf || kind == mtbf || kind == outages || kind == outage_frequency || kind == mean_down_time ||
      needs_reward(kind))
    return;
  for (double* upper : {&result.upper, &result.spread->p05.upper, &result.spread->p50.upper, &result.spread->p95.upper})
    *upper = std::min(*upper, 1.0);
}

/// Draws that lack an interval may be the hard ones, so only the draws before the first of them are used.
Result summary_of(const Measure& measure, const std::vector<Report*>& reports, const Draws& draws) {
  Drawn drawn;
  std::string reason = "the measure does not exist there";
  for (const Report* report : reports) {
    const auto found = std::ranges::find(report->results, measure, &Result::measure);
    if (found != report->results.end() && !found->warnings.empty()) reason = found->warnings.front();
    if (found == report->results.end() || !std::isfinite(found->estimate + found->lower + found->upper)) break;
    drawn.push_back(&*found);
    reason = "the measure does not exist there";
  }
  Result result;
  result.measure = measure;
  result.estimate = result.std_error = result.lower = result.upper = std::numeric_limits<double>::quiet_NaN();
  std::set<std::string> methods;
  for (const Result* draw : drawn) {
    methods.insert(draw->method);
    result.unit = draw->unit;
    result.samples += draw->samples;
    result.draws.push_back(draw->estimate);
  }
  result.method = methods.empty() ? "none" : fmt::format("{}", fmt::join(methods, "+"));
  if (drawn.size() < reports.size())
    result.warnings.push_back(fmt::format("only the first {} of {} draws have an interval; for the next, {}",
                                          drawn.size(), reports.size(), reason));
  if (const auto rough = std::ranges::find(drawn, false, &Result::converged); rough != drawn.end()) {
    result.warnings.push_back(fmt::format("{} of the draws did not converge; for draw {}, {}",
                                          std::ranges::count(drawn, false, &Result::converged),
                                          rough - drawn.begin() + 1, fmt::join((*rough)->warnings, "; ")));
  }
  if (drawn.size() < 2) return result;
  result.converged = result.warnings.empty();
  set_mean(result, drawn, reports.front()->confidence);
  set_spread_and_drivers(result, drawn, draws, reports.front()->confidence);
  keep_within_one(result);
  return result;
}

Report summary_of(const std::vector<Report*>& reports, const Draws& draws) {
  Report whole = *reports.front();
  for (Result& result : whole.results) result = summary_of(result.measure, reports, draws);
  for (const Report* report : std::span(reports).subspan(1)) {
    whole.transitions += report->transitions;
    whole.seconds += report->seconds;
  }
  return whole;
}

}  // namespace

std::vector<Report> run_with_draws(CaseRunner& runner, const Draws& draws, const Cases& cases, const Effort& effort) {
  std::vector<Report> all = runner.run(draws.of(cases), {effort.rel_error, false, effort.share_of_time});
  std::vector<Report> summaries;
  for (std::size_t c = 0; c < cases.count; ++c) {
    std::vector<Report*> own;
    for (std::size_t i = c; i < all.size(); i += cases.count) own.push_back(&all[i]);
    summaries.push_back(summary_of(own, draws));
  }
  if (!effort.explains) return summaries;
  std::vector<Report> at_means = runner.run(cases, {effort.rel_error, true, effort.share_of_time});
  for (std::size_t c = 0; c < cases.count; ++c) {
    summaries[c].causes = std::move(at_means[c].causes);
    summaries[c].losses = std::move(at_means[c].losses);
    summaries[c].ranking = std::move(at_means[c].ranking);
    summaries[c].networks = std::move(at_means[c].networks);
    summaries[c].weakest_cuts = std::move(at_means[c].weakest_cuts);
  }
  return summaries;
}

}  // namespace nines
