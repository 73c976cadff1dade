// A chain of your own: two queues in tandem, which are down while they hold 25 customers together.
#include <cstdint>
#include <iostream>

#include "nines/chain.hpp"

struct TandemQueues {
  struct State {
    std::int32_t first, second;
  };

  static State start() { return {0, 0}; }
  static bool down(State state) { return state.first + state.second >= 25; }
  static void transitions(State state, const auto& emit) {
    if (!down(state)) emit(State{state.first + 1, state.second}, 1.0);
    if (state.first > 0) emit(State{state.first - 1, state.second + 1}, 4.0);
    if (state.second > 0) emit(State{state.first, state.second - 1}, 5.0);
  }
};

int main() try { std::cout << nines::to_table(nines::estimate(TandemQueues{})); } catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
