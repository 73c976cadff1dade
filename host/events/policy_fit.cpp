#include "host/events/policy_fit.hpp"

#include <numeric>

namespace nines {
namespace {

using kernels::Id;
using kernels::kBins;

constexpr int kMostSweeps = 150, kPasses = 3;
/// A cell with fewer steps borrows from its neighbours.
constexpr double kFewSteps = 24;
/// No step counts for more than so many typical ones.
constexpr double kMostMerit = 30;
/// The steps that a guess made before counts for.
constexpr double kPriorSteps = 1;
/// Of each random choice: the probability left to the truth, and that spread evenly.
constexpr double kTrueShare = 0.03, kEvenShare = 0.004;

/// The sums of two rows over the narrowest span of bins round `bin` in which the second reaches `enough`.
std::pair<double, double> pooled(const double* amounts, const double* counts, int bin, double enough) {
  std::pair sums(amounts[bin], counts[bin]);
  for (int reach = 1; reach < kBins && sums.second < enough; ++reach) {
    for (const int other : {bin - reach, bin + reach}) {
      if (other >= 0 && other < kBins) sums = {sums.first + amounts[other], sums.second + counts[other]};
    }
  }
  return sums;
}

}  // namespace

void StepLog::offered(Id share, double exposure) {
  const auto known = std::ranges::find(offers.begin() + as_id(open_.first_offer), offers.end(), share, &Offer::share);
  (known != offers.end() ? *known : offers.emplace_back(Offer{share, 0})).exposure += exposure;
}

void StepLog::arrived(Id cell, double weight) {
  if (!std::exchange(is_open_, false)) return;
  if (open_.share < 0) offers.resize(open_.first_offer);
  open_.next = cell;
  open_.ratio *= weight;
  open_.offers = offers.size() - open_.first_offer;
  open_.options = options.size() - open_.first_option;
  steps.push_back(open_);
}

PolicyFit::PolicyFit(const EventLayout& layout, Policy& policy)
    : layout_(layout), policy_(policy), values_(policy.paces.size()) {
  for (Index p = 0; p < policy.plans.size(); ++p)
    plan_of_level_.insert(plan_of_level_.end(), as_index(policy.plans[p].base + 1), p);
}

void PolicyFit::fit(const StepLog& log) {
  solve_values(log);
  std::vector<double> sums(values_.size());
  std::vector<double> counts(values_.size());
  for (const StepLog::Step& step : log.steps) {
    sums[as_index(step.cell)] += worth(step);
    ++counts[as_index(step.cell)];
  }
  // Under the zero-variance sampler, a step would be this much likelier than it was.
  std::vector<double> merits;
  merits.reserve(log.steps.size());
  for (const StepLog::Step& step : log.steps) {
    const Index cell = as_index(step.cell);
    merits.push_back(sums[cell] > 0 ? std::min(worth(step) * counts[cell] / sums[cell], kMostMerit + counts[cell] / 100)
                                    : 0);
  }
  for (int pass = 0; pass < kPasses; ++pass) fit_forcing(log, merits);
  fit_chances(log, merits);
}

/// V(cell) = the mean over its steps of reward + ratio · V(next)
void PolicyFit::solve_values(const StepLog& log) {
  std::vector<double> visits(values_.size());
  std::vector<double> rewards(values_.size());
  std::vector<std::vector<std::pair<Id, double>>> moves(values_.size());
  for (const StepLog::Step& step : log.steps) {
    ++visits[as_index(step.cell)];
    rewards[as_index(step.cell)] += step.reward;
    if (step.next < 0) continue;
    auto& own = moves[as_index(step.cell)];
    const auto known = std::ranges::find(own, step.next, &std::pair<Id, double>::first);
    (known != own.end() ? *known : own.emplace_back(step.next, 0)).second += step.ratio;
  }
  std::vector<double> staying(values_.size());  // noise could make it more than certain
  for (Index cell = 0; cell < moves.size(); ++cell) {
    for (const auto& move : moves[cell]) staying[cell] += move.second;
  }
  std::ranges::fill(values_, 0);
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    bool has_settled = true;
    for (Index cell = 0; cell < values_.size(); ++cell) {
      if (visits[cell] == 0) continue;
      double sum = rewards[cell];
      for (const auto& [next, ratio] : moves[cell]) sum += ratio * values_[as_index(next)];
      sum /= visits[cell] < kFewSteps ? std::max(visits[cell], staying[cell]) : visits[cell];
      has_settled = has_settled && sum <= 1.002 * values_[cell];
      values_[cell] = sum;
    }
    if (has_settled) break;
  }
  fill_values(visits);
}

/// No cell is written off, or roulette would all but silence what it can earn.
void PolicyFit::fill_values(const std::vector<double>& visits) {
  constexpr double kLeastShare = 1e-3;
  double nearer = 0;
  for (Index level = 0; level < plan_of_level_.size(); ++level) {
    double* const row = &values_[level * kBins];
    const double* const counts = &visits[level * kBins];
    std::array<double, kBins> amounts{};
    for (int bin = 0; bin < kBins; ++bin) amounts.at(as_index(bin)) = row[bin] * counts[bin];
    const auto [amount, count] = pooled(amounts.data(), counts, 0, kernels::kInfinity);
    if (level == as_index(policy_.plans[plan_of_level_[level]].first_level)) nearer = 0;
    const double typical = amount > 0 ? amount / count : nearer / 10;
    for (int bin = 0; bin < kBins; ++bin) {
      const auto [near_amount, near_count] = pooled(amounts.data(), counts, bin, kFewSteps);
      row[bin] = amount > 0 ? std::max(near_amount / near_count, kLeastShare * kLeastShare * typical) : typical;
    }
    for (int bin = kBins - 1; bin-- > 0;) row[bin] = std::max(row[bin], row[bin + 1] / 16);
    nearer = typical;
  }
}

/// A failure counts as forced with the probability b/(h + b) that it was: one step of expectation-maximisation.
void PolicyFit::fit_forcing(const StepLog& log, const std::vector<double>& merits) {
  std::vector<double> forced(policy_.paces.size());
  std::vector<double> exposed(policy_.paces.size());
  std::vector<double> seen(policy_.shares.size());
  std::vector<double> expected(policy_.shares.size());
  for (Index s = 0; s < log.steps.size(); ++s) {
    const StepLog::Step& step = log.steps[s];
    const Index cell = as_index(step.cell);
    if (step.outlook > 0) exposed[cell] += merits[s] * step.time / step.outlook;
    if (step.offers == 0 || merits[s] == 0) continue;
    const std::span offers(&log.offers[step.first_offer], step.offers);
    double sum = 0;
    for (const StepLog::Offer& offer : offers) sum += offer.exposure * policy_.shares[as_index(offer.share)];
    const double rate =
        step.outlook > 0 ? policy_.paces[cell] / step.outlook : policy_.plans[plan_of_level_[cell / kBins]].spawn_rate;
    const double own = rate * policy_.shares[as_index(step.share)] / sum;
    const double count = own > 0 ? merits[s] * own / (own + step.hazard) : 0;
    forced[cell] += count;
    seen[as_index(step.share)] += count;
    for (const StepLog::Offer& offer : offers)
      expected[as_index(offer.share)] += count * offer.exposure * policy_.shares[as_index(offer.share)] / sum;
  }
  for (Index share = 0; share < seen.size(); ++share)
    policy_.shares[share] *= (seen[share] + kPriorSteps) / (expected[share] + kPriorSteps);
  std::vector<double> foreseen(exposed.size());
  for (Index cell = 0; cell < exposed.size(); ++cell) foreseen[cell] = exposed[cell] * policy_.paces[cell];
  for (Index cell = 0; cell < exposed.size(); ++cell) {
    const Index first = cell / kBins * kBins;
    const auto [count, wanted] = pooled(&forced[first], &foreseen[first], as_int(cell - first), 4 * kFewSteps);
    const double time = pooled(&exposed[first], &foreseen[first], as_int(cell - first), 4 * kFewSteps).first;
    if (wanted > 0) policy_.paces[cell] = (count + kPriorSteps) / (time + kPriorSteps / policy_.paces[cell]);
  }
}

void PolicyFit::fit_chances(const StepLog& log, const std::vector<double>& merits) {
  constexpr double kPriorChoices = 8;
  const std::vector<double>& truth = layout_.plant.chances;
  std::vector<double> counts(policy_.chances.size());
  for (Index s = 0; s < log.steps.size(); ++s) {
    const StepLog::Step& step = log.steps[s];
    for (Index o = 0; o < step.options; ++o)
      counts[as_index(step.cell / kBins) * truth.size() + as_index(log.options[step.first_option + o])] += merits[s];
  }
  for (Index first = 0; first < counts.size(); first += truth.size()) {
    for (const kernels::plant::Options options : layout_.plant.choices) {
      double total = 0;
      double possible = 0;
      for (const Id o : options) {
        total += counts[first + as_index(o)];
        possible += truth[as_index(o)] > 0 ? 1 : 0;
      }
      for (const Id o : total > 0 ? options : kernels::plant::Options{}) {
        double& chance = policy_.chances[first + as_index(o)];
        const double fitted = (counts[first + as_index(o)] + kPriorChoices * chance) / (total + kPriorChoices);
        chance = (1 - kTrueShare - kEvenShare) * fitted + kTrueShare * truth[as_index(o)] +
                 (truth[as_index(o)] > 0 ? kEvenShare / possible : 0);
      }
    }
  }
}

}  // namespace nines
