// Whatever the text, reading it ends in a model or in an InputError. The first byte picks the parser.
#include <cstdint>
#include <sstream>

#include "host/reading/resolve.hpp"
#include "nines/nines.hpp"

namespace {

nines::Model model_with(std::uint8_t parser, const std::string& text) {
  if (parser == 0) return nines::parse_model(text);
  nines::Model model;
  model.parameters = {{"x", 2}, {"y", parser == 1 ? text : "x / 3"}};
  model.conditions = {{"c", parser == 2 ? text : "a or b"}};
  model.add({.name = "a", .count = 3, .life = nines::exponential("y"), .runs_while = parser == 3 ? text : ""});
  model.add({.name = "b", .count = 2, .copies = 4, .life = nines::exponential(1)});
  model.up = "c";
  return model;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return -1;
  try {
    const auto parser = static_cast<std::uint8_t>(data[0] % 4);
    nines::resolve(model_with(parser, {data + 1, data + size}),
                   parser == 1 ? std::vector<std::string>{"x"} : std::vector<std::string>{});
  } catch (const nines::InputError& error) {
    // Each line is a message, which must be safe to print.
    std::istringstream messages(error.what());
    for (std::string message; std::getline(messages, message);) {
      if (nines::printable(message) != message) __builtin_trap();
    }
  }
  return 0;
}
