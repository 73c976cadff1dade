// Puts a job's tables into one block, and hands out its scratch rows.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "kernels/context.hpp"
#include "kernels/launch.hpp"

namespace nines {

template <class Size>
constexpr kernels::Id as_id(Size size) {
  return static_cast<kernels::Id>(size);
}
template <class Size>
constexpr std::int32_t as_int(Size size) {
  return static_cast<std::int32_t>(size);
}
constexpr std::size_t as_index(kernels::Id id) { return static_cast<std::size_t>(id); }

class ProgramBuilder {
 public:
  ProgramBuilder(kernels::WalkKind walk, int sums_each, int parameters) {
    job().walk = walk;
    job().sums_each = sums_each;
    job().rows = job().columns = as_int(kernels::Column::count) + sums_each * (1 + parameters);
  }

  explicit ProgramBuilder(const kernels::Job& begun) { job() = begun; }

  kernels::Job& job() { return program_.job; }
  const kernels::Program& program() const { return program_; }
  std::shared_ptr<const kernels::Program> finish() { return std::make_shared<kernels::Program>(std::move(program_)); }

  template <class Item>
  kernels::Table<Item> add(const std::vector<Item>& items) {
    // The idle lanes of a vector read item 0, and a lookup in registers reads past the end.
    const std::size_t spare = std::is_arithmetic_v<Item> ? kernels::kSmallTable : items.empty() ? 1 : 0;
    kernels::Table<Item> table{append(std::as_bytes(std::span(items)), spare * sizeof(Item)), as_int(items.size()), 0};
    if (std::is_class_v<Item> && alignof(Item) == sizeof(double) && sizeof(Item) % sizeof(double) == 0 &&
        table.size <= kernels::kSmallTable) {
      table.columns = append_by_fields(std::as_bytes(std::span(items)), sizeof(Item));
    }
    return table;
  }

  kernels::RealRows reals(std::int32_t count) { return {std::exchange(job().rows, job().rows + count)}; }
  kernels::IntRows ints(std::int32_t count) { return {reals(count).first}; }

 private:
  std::uint32_t append(std::span<const std::byte> bytes, std::size_t spare) {
    constexpr std::size_t kLine = sizeof(kernels::Program::Line);
    const std::size_t first_line = program_.tables.size();
    program_.tables.resize(first_line + (bytes.size() + spare + kLine - 1) / kLine);
    std::ranges::copy(bytes, reinterpret_cast<std::byte*>(program_.tables.data() + first_line));
    return static_cast<std::uint32_t>(first_line * kLine);
  }

  std::uint32_t append_by_fields(std::span<const std::byte> bytes, std::size_t item_size) {
    const std::size_t fields = item_size / sizeof(double);
    std::vector<double> columns(fields * kernels::kSmallTable);
    for (std::size_t cell = 0; cell < bytes.size() / sizeof(double); ++cell) {
      std::memcpy(&columns[cell % fields * kernels::kSmallTable + cell / fields], &bytes[cell * sizeof(double)],
                  sizeof(double));
    }
    return append(std::as_bytes(std::span(columns)), 0);
  }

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
  void next_lane() {
    ++here_.lane;
    std::fill(scratch_.begin(), scratch_.end() - job().unset_rows, 0);
  }

 private:
  kernels::Program program_;
  std::vector<double> scratch_;
  kernels::Context<L> here_;
};

}  // namespace nines
