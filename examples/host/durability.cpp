// The chance of losing an erasure-coded stripe within a year, for two to five parity disks.
#include <cstdio>
#include <nines/nines.hpp>

int main() try {
  for (int parity = 2; parity <= 5; ++parity) {
    nines::Model model;
    model.add({.name = "disk",
               .count = 17 + parity,
               .need = 17,
               .life = nines::exponential("0.405% per year"),
               .repair = nines::exponential_mean("6.5 d")});
    const nines::Report report = nines::estimate(model, {nines::unreliability(8760)}, {.rel_error = 0.001});
    const nines::Result& loss = report.results.front();
    std::printf("17+%d: %.3e (%.3e to %.3e)%s\n", parity, loss.estimate, loss.lower, loss.upper,
                loss.converged ? "" : ", not converged");
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
