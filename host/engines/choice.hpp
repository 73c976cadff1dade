// Picks among engines by their counted work.
#pragma once

#include <map>

#include "host/engines/engine.hpp"

namespace nines {

/// It asks its engines in order, and takes the offer with the least work. An efficient offer ends the search.
class Choice final : public Engine {
 public:
  /// assess() begins with this budget.
  explicit Choice(Budget first = kUnlimited) : first_(first) {}

  /// The engine is made when it is first asked. One without a name is itself a choice, and names its own.
  void add(std::string name, std::function<std::unique_ptr<Engine>()> make);

  Assessment assess(const Query& query, Budget most) override;
  /// With just this budget.
  Assessment pick(const Query& query, Budget budget);

 private:
  struct Candidate {
    std::string name;
    std::function<std::unique_ptr<Engine>()> make;
    std::unique_ptr<Engine> engine = nullptr;
    std::map<Query, std::pair<Budget, Assessment>> answers = {};
  };

  static const Assessment& ask(Candidate& candidate, const Query& query, Budget budget);

  Budget first_;
  std::vector<Candidate> candidates_;
};

}  // namespace nines
