// Kernels keep sums, not samples. So pilots narrow a histogram down to where the percentile lies, until a bin is small
// beside the error asked for. The interval is Woodruff's (1952): that of the share below, carried over to the totals.
#include "host/engines/percentile.hpp"

#include <cmath>

namespace nines {
namespace {

using kernels::Histogram;

struct PercentileOptions {
  static constexpr kernels::Id kBins = 514;
  /// Of the error asked for.
  static constexpr double kBinShare = 0.05;
  /// A pilot's range misses the percentile once in two million.
  static constexpr double kDeviations = 5;
  /// Of the first pilot: the totals beyond the percentile, on its nearer side.
  static constexpr double kFirstInTail = 50;
  /// A percentile at a gap between the totals cannot be narrowed down.
  static constexpr double kMostSamples = 1 << 20;
  /// Beside the spread of the totals, a percentile this small is 0.
  static constexpr double kNothing = 1e-9;
  static constexpr int kMostPilots = 60;
};

/// The empirical distribution function at a histogram's edges.
class SharesBelow {
 public:
  SharesBelow(const Experiment& experiment, const Histogram& histogram)
      : experiment_(experiment), histogram_(histogram) {
    for (Index bin = 0; bin < as_index(histogram.bins); ++bin)
      shares_.push_back((bin > 0 ? shares_.back() : 0) + experiment.block_mean(bin, 0).value);
  }

  /// The first in which the share is reached.
  Index bin_of(double share) const {
    return as_index(std::lower_bound(shares_.begin(), shares_.end() - 1, share) - shares_.begin());
  }
  bool is_beyond(Index bin) const { return bin == 0 || bin + 1 == shares_.size(); }
  double upper_edge(Index bin) const { return histogram_.low + histogram_.width * static_cast<double>(bin); }
  double deviation(double share) const {
    return std::sqrt(share * (1 - share) / static_cast<double>(experiment_.samples()));
  }

  /// Linear within a bin.
  double inverse(double share) const {
    const Index bin = bin_of(share);
    if (is_beyond(bin)) return upper_edge(bin == 0 ? 0 : bin - 1);
    return upper_edge(bin) - histogram_.width * (shares_[bin] - share) / (shares_[bin] - shares_[bin - 1]);
  }

  Linear percentile(double share) const {
    const double step = 2 * deviation(share);
    const double value = inverse(share);
    // An interval that leaves the histogram has no known end, and calls for more samples.
    const bool is_outside = is_beyond(bin_of(share - step)) || is_beyond(bin_of(share + step));
    const double reach = is_outside ? std::abs(value) + histogram_.width * static_cast<double>(histogram_.bins)
                                    : std::max(inverse(share + step) - value, value - inverse(share - step));
    // The share below the nearer edge of the percentile's bin carries the noise.
    const Index bin = bin_of(share);
    const bool is_lower = bin > 0 && (bin + 1 == shares_.size() || share - shares_[bin - 1] < shares_[bin] - share);
    Linear below;
    for (Index b = 0; b < bin + (is_lower ? 0 : 1); ++b) below = below + experiment_.block_mean(b, 0);
    Linear result = below.mapped(value, -reach / step);
    // Where one total is common, the share below hardly varies, and says nothing of where in its bin that total lies.
    result.bias_bound = histogram_.width;
    return result;
  }

 private:
  const Experiment& experiment_;
  Histogram histogram_;
  std::vector<double> shares_;
};

Histogram spanning(double low, double high) {
  return {low, (high - low) / (PercentileOptions::kBins - 2), PercentileOptions::kBins};
}

Experiment trial_of(Design design, double samples, Runner& runner) {
  Experiment trial(0, std::move(design));
  if (runner.sample(trial, samples) != kernels::Ending::finished) throw Declined("its pilot run did not finish");
  return trial;
}

}  // namespace

Offer percentile_of(const EventLayout& layout, const Query& query, Runner& runner) {
  const double share = query.percent / 100.0;
  const auto design_for = [&](const Histogram& histogram) {
    Design design = layout.histories(query, {}, EventLayout::Use::estimate, histogram);
    design.greatest_sample = 0;  // its sums are counts
    return design;
  };
  const Experiment mean = trial_of(design_for({}), kBatches, runner);
  double spread = 0;
  for (Index batch = 0; batch < kBatches; ++batch)
    spread = std::max(spread, std::abs(mean.batch_sum(batch, as_index(as_id(kernels::Column::count)))));
  if (!std::isfinite(mean.estimate().value)) throw Declined("the reward is not finite in every state");
  if (spread == 0) spread = 1;

  Offer offer{{}, {.methods = {std::string(name_of(Method::naive))}, .reasons = {"a histogram of plain missions"}}};
  double samples = std::max<double>(PercentileOptions::kFirstInTail / std::min(share, 1 - share), kBatches);
  Histogram histogram = spanning(-2 * spread, 2 * spread);
  for (int pilots = 0; pilots < PercentileOptions::kMostPilots; ++pilots) {
    const Experiment trial = trial_of(design_for(histogram), samples, runner);
    const SharesBelow shares(trial, histogram);
    const double margin = PercentileOptions::kDeviations * shares.deviation(share);
    const Index first = shares.bin_of(share - margin);
    const Index last = shares.bin_of(share + margin);
    const double range = histogram.width * static_cast<double>(histogram.bins);
    const double low = first == 0 ? histogram.low - 3 * range : shares.upper_edge(first) - 1.5 * histogram.width;
    const double high =
        shares.upper_edge(last) + (last + 1 == as_index(histogram.bins) ? 3 * range : histogram.width / 2);
    if (std::max(-low, high) < PercentileOptions::kNothing * spread) {
      offer.estimator = constant(0);
      return offer;
    }
    const bool is_within = !shares.is_beyond(first) && !shares.is_beyond(last);
    histogram = spanning(low, high);
    const double fine = PercentileOptions::kBinShare * runner.options().rel_error * std::abs(shares.inverse(share));
    if (is_within && (histogram.width <= fine || samples >= PercentileOptions::kMostSamples)) {
      offer.provenance.work = trial.work();
      offer.estimator = [&experiment = runner.add(design_for(histogram)), histogram, share] {
        return Quantity(SharesBelow(experiment, histogram).percentile(share), {});
      };
      return offer;
    }
    if (is_within && high - low > range / 4) samples *= 4;
  }
  throw Declined("the totals are too far apart to place the percentile");
}

}  // namespace nines
