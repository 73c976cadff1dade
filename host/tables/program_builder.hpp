// Puts a job's tables into one block, and hands out its scratch rows.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "kernels/context.hpp"
#include "kernels/launch.hpp"

namespace nines {

template <class Size>
constexpr kernels::Id as_id(Size size) { return static_cast<kernels::Id>(size); }
template <class Size>
constexpr std::int32_t as_int(Size size) { return static_cast<std::int32_t>(size); }
constexpr std::size_t as_index(kernels::Id id) { return static_cast<std::size_t>(id); }

class ProgramBuilder {
 public:
  ProgramBuilder(kernels::WalkKind walk, int sums_each, int parameters) {
    job().walk = walk;
    job().sums_each = sums_each;
    job().rows = job().columns = as_int(kernels::Column::count) + sums_each * (1 + parameters);
  }

  kernels::Job& job() { return program_.job; }
  const kernels::Program& program() const { return program_; }
  std::shared_ptr<const kernels::Program> finish() { return std::make_shared<kernels::Program>(std::move(program_)); }

  template <class Item>
  kernels::Table<Item> add(const std::vector<Item>& items) {
    constexpr std::size_t kLine = sizeof(kernels::Program::Line);
    const std::size_t first_line = program_.tables.size();
    const std::size_t bytes = items.size() * sizeof(Item);
    // Never empty, since the idle lanes of a vector read item 0.
    program_.tables.resize(first_line + (std::max(bytes, sizeof(Item)) + kLine - 1) / kLine);
    if (bytes > 0) std::memcpy(&program_.tables[first_line], items.data(), bytes);
    return {static_cast<std::uint32_t>(first_line * kLine), as_int(items.size())};
  }

  kernels::RealRows reals(std::int32_t count) { return {std::exchange(job().rows, job().rows + count)}; }
  kernels::IntRows ints(std::int32_t count) { return {reals(count).first}; }

 private:
  kernels::Program program_;
};

/// Lets the host step through a program's states with the kernels' own code.
class HostLane {
 public:
  using L = kernels::OneLane<double>;

  explicit HostLane(kernels::Program program, kernels::Round round = {})
      : program_(std::move(program)),
        scratch_(as_index(program_.job.rows)),
        here_{program_.job, program_.table_bytes(), scratch_.data(), round, 0} {}
  HostLane(const HostLane&) = delete;
  HostLane& operator=(const HostLane&) = delete;
  ~HostLane() = default;

  const kernels::Context<L>& here() const { return here_; }
  const kernels::Job& job() const { return program_.job; }

 private:
  kernels::Program program_;
  std::vector<double> scratch_;
  kernels::Context<L> here_;
};

}  // namespace nines
