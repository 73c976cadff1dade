#include "tests/support/product_form.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace nines::test {
namespace {

struct Masses {
  double down = 0, all = 0;  ///< in units of the chance of state 0
};

/// A state with x(g) failed units in group g, n in all, weighs Π C(count, x)·load^x × Π max(1, j/repairers) for j ≤ n.
/// `by_failed` sums the first product over the groups decided so far.
void add_masses(const SharedCrewModel& model, std::vector<bool> up, const std::vector<double>& by_failed,
                Masses& masses) {
  if (up.size() == model.groups.size()) {
    for (const SharedCrewModel::Gate& gate : model.gates)
      up.push_back(std::ranges::count_if(gate.members, [&](std::size_t member) -> bool { return up[member]; }) >=
                   gate.need);
    double slowdown = 1;
    for (std::size_t n = 0; n < by_failed.size(); ++n) {
      slowdown *= std::max(1.0, static_cast<double>(n) / model.repairers);
      masses.all += by_failed[n] * slowdown;
      masses.down += up.back() ? 0 : by_failed[n] * slowdown;
    }
    return;
  }
  const SharedCrewModel::Group& group = model.groups[up.size()];
  up.push_back(false);
  for (const bool is_up : {false, true}) {
    std::vector<double> next(by_failed.size() + static_cast<std::size_t>(group.count));
    double weight = 1;
    for (int x = 0; x <= group.count; ++x) {
      for (std::size_t n = 0; n < by_failed.size() && (group.count - x >= group.need) == is_up; ++n)
        next[n + static_cast<std::size_t>(x)] += by_failed[n] * weight;
      weight *= group.load * (group.count - x) / (x + 1);
    }
    up.back() = is_up;
    add_masses(model, up, next, masses);
  }
}

Masses masses_of(const SharedCrewModel& model) {
  Masses masses;
  add_masses(model, {}, {1}, masses);
  return masses;
}

}  // namespace

std::string SharedCrewModel::toml() const {
  std::string text = fmt::format("up = \"n{}\"\n[conditions]\n", groups.size() + gates.size() - 1);
  for (std::size_t g = 0; g < gates.size(); ++g) {
    text += fmt::format("n{} = \"atleast({}, n{})\"\n", groups.size() + g, gates[g].need,
                        fmt::join(gates[g].members, ", n"));
  }
  text += fmt::format("[crews.shop]\nsize = {}\ndiscipline = \"shared\"\n", repairers);
  for (std::size_t g = 0; g < groups.size(); ++g) {
    text +=
        fmt::format("[components.n{}]\ncount = {}\nneed = {}\ncrew = \"shop\"\n", g, groups[g].count, groups[g].need);
    text += fmt::format("life.mean = {}\nrepair.mean = {}\n", groups[g].repair / groups[g].load, groups[g].repair);
  }
  return text;
}

double SharedCrewModel::unavailability() const {
  const Masses masses = masses_of(*this);
  return masses.down / masses.all;
}

double SharedCrewModel::down_time() const {
  double failure_rate = 0;
  for (const Group& group : groups) failure_rate += group.count * group.load / group.repair;
  return masses_of(*this).down / failure_rate;
}

SharedCrewModel random_shared_crew_model(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto up_to = [&](int most) { return 1 + static_cast<int>(random() % static_cast<std::uint64_t>(most)); };
  const auto decades = [&](double span) {
    return std::pow(10.0, span * static_cast<double>(random() >> 11) * 0x1p-53);
  };
  SharedCrewModel model;
  model.repairers = up_to(3);
  const int groups = 6 + up_to(5);
  for (int g = 0; g < groups; ++g) {
    const int count = up_to(6);
    model.groups.push_back({count, std::max(1, count - up_to(3)), decades(3), 0.03 / decades(4)});
  }
  SharedCrewModel::Gate system{up_to(2), {}};
  for (int branch = 0; branch < 3; ++branch) {
    SharedCrewModel::Gate gate{up_to(3), {}};
    for (int member = 0; member < 3; ++member) gate.members.push_back(static_cast<std::size_t>(up_to(groups) - 1));
    system.members.push_back(model.groups.size() + model.gates.size());
    model.gates.push_back(gate);
  }
  model.gates.push_back(system);
  return model;
}

}  // namespace nines::test
