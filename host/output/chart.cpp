#include "host/output/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

#include "nines/output.hpp"

namespace nines {
namespace {

constexpr double kWideWidth = 760, kNarrowWidth = 360, kHeight = 300;
constexpr double kLeft = 70, kRight = 24, kTop = 12, kBottom = 48;
constexpr std::array<std::string_view, 6> kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};

struct Tick {
  double at;
  std::string label;
};

/// Maps values, their logarithms, or category numbers to pixels.
struct Axis {
  double from_pixel, to_pixel;
  bool logarithmic = true;
  bool from_zero = false;
  double linear_margin = 0.4;
  double low = HUGE_VAL, high = -HUGE_VAL;

  double scaled(double value) const { return logarithmic ? std::log10(value) : value; }
  void cover(double value) {
    const double margin = logarithmic ? 0.1 : from_zero ? 0.03 * value : linear_margin;
    low = from_zero ? 0 : std::min(low, scaled(value) - margin);
    high = std::max(high, scaled(value) + margin);
  }
  double pixel(double value) const {
    return from_pixel +
           (to_pixel - from_pixel) *
               std::clamp((scaled(std::max(value, logarithmic ? 1e-300 : value)) - low) / (high - low), 0.0, 1.0);
  }

  std::vector<Tick> even_ticks() const {
    const double span = high - low;
    const double decade = std::pow(10.0, std::floor(std::log10(span / 4)));
    const double step = decade * (span > 20 * decade ? 5 : span > 8 * decade ? 2 : 1);
    std::vector<Tick> found;
    for (auto i = static_cast<int>(std::ceil(low / step)); i * step <= high; ++i)
      found.push_back({i * step, fmt::format("{:g}", i * step)});
    return found;
  }

  std::vector<Tick> ticks() const {
    if (!logarithmic) return even_ticks();
    const int every = 1 + static_cast<int>((high - low) / 9);
    const std::vector<int> digits = high - low < 0.9 ? std::vector{1, 2, 3, 4, 5, 6, 8}
                                    : high - low < 3 ? std::vector{1, 2, 5}
                                                     : std::vector{1};
    std::vector<Tick> found;
    for (auto decade = static_cast<int>(std::floor(low)); decade <= high; decade += every) {
      for (const int digit : digits) {
        const double value = digit * std::pow(10.0, decade);
        if (scaled(value) < low || scaled(value) > high) continue;
        found.push_back(
            {value, std::abs(decade) <= 3 ? fmt::format("{:g}", value) : fmt::format("{}e{}", digit, decade)});
      }
    }
    return found;
  }
};

Axis y_axis_of(const Chart& chart) {
  if (!chart.is_y_signed) return {kHeight - kBottom, kTop, !chart.is_linear, chart.is_linear};
  double low = chart.target.value_or(HUGE_VAL), high = chart.target.value_or(-HUGE_VAL);
  for (const Series& series : chart.series) {
    for (const Series::Point& point : series.points) {
      low = std::fmin(low, point.y);
      high = std::fmax(high, point.y);
    }
  }
  // Wide enough that the ticks differ in the digits that they show.
  const double margin = std::max(0.08 * (high - low), 1e-3 * std::abs(high));
  return {kHeight - kBottom, kTop, spans_decades(low, high), false, margin > 0 ? margin : 1};
}

std::string frame_of(const Chart& chart, const Axis& x, const Axis& y) {
  std::vector<Tick> x_ticks = chart.categories.empty() ? x.ticks() : std::vector<Tick>{};
  for (const std::string& category : chart.categories)
    x_ticks.push_back({static_cast<double>(x_ticks.size()), category});
  constexpr double kHalfLetter = 3.6;
  std::string svg;
  double free_from = 0;
  for (const Tick& tick : x_ticks) {
    const double reach = kHalfLetter * static_cast<double>(tick.label.size() + 1);
    if (x.pixel(tick.at) - reach < free_from) continue;
    free_from = x.pixel(tick.at) + reach;
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}" text-anchor="middle">{4}</text>)",
        x.pixel(tick.at), kTop, kHeight - kBottom, kHeight - kBottom + 17, escaped(tick.label));
  }
  for (const Tick& tick : y.ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text x="{3}" y="{1:.1f}" dy="4" text-anchor="end">{4}</text>)",
        kLeft, y.pixel(tick.at), x.to_pixel, kLeft - 6, tick.label);
  }
  if (chart.target) {
    svg += fmt::format(
        R"(<path class="target" d="M{0} {1:.1f}H{2}"/><text x="{0}" y="{1:.1f}" dx="4" dy="-4">target</text>)", kLeft,
        y.pixel(*chart.target), x.to_pixel);
  }
  return svg +
         fmt::format(
             R"svg(<text x="{}" y="{}" text-anchor="middle">{}</text><text transform="translate(14 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
             (kLeft + x.to_pixel) / 2, kHeight - 8, escaped(chart.x_label), (kTop + kHeight - kBottom) / 2,
             escaped(chart.y_label));
}

std::string line_of(const Series& series, std::string_view colour, const Axis& x, const Axis& y) {
  const auto corner = [&](double at, double value) {
    return fmt::format("{:.1f},{:.1f} ", x.pixel(at), y.pixel(value));
  };
  constexpr std::size_t kMostDots = 80;
  std::string line;

  std::string band;
  std::string dots;
  for (const Series::Point& point : series.points) {
    line += corner(point.x, point.y);
    band += corner(point.x, point.high);
    if (!series.dashed && series.points.size() <= kMostDots)

      dots += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5"/>)", x.pixel(point.x), y.pixel(point.y));
  }
  for (const Series::Point& point : std::views::reverse(series.points)) band += corner(point.x, point.low);
  return fmt::format(
      R"(<g fill="{0}"><polygon points="{1}" opacity=".25"/><polyline points="{2}" fill="none" stroke="{0}" stroke-width="1.6"{3}/>{4}</g>)",
      colour, band, line, series.dashed ? R"( stroke-dasharray="5 4")" : "", dots);
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : printable(text)) {
    safe +=
        std::string_view("&<>\"'").find(c) != std::string_view::npos ? fmt::format("&#{};", int{c}) : std::string(1, c);
  }
  return safe;
}

std::string to_svg(Chart chart) {
  const bool is_x_linear = chart.is_linear || chart.is_x_linear;
  Axis x{kLeft, 0, chart.categories.empty() && !is_x_linear, is_x_linear};
  Axis y = y_axis_of(chart);
  for (Series& series : chart.series) {
    std::erase_if(series.points, [&](const Series::Point& point) {
      return !std::isfinite(x.scaled(point.x) + y.scaled(point.y) + point.low + point.high);
    });
    for (const Series::Point& point : series.points) {
      x.cover(point.x);
      y.cover(point.y);
    }
  }
  std::erase_if(chart.series, [](const Series& series) { return series.points.empty(); });
  if (chart.series.empty() || !(y.high > y.low && x.high > x.low)) return "";

  if (chart.target) y.cover(*chart.target);

  std::string legend;
  for (std::size_t s = 0; s < chart.series.size(); ++s) {
    const std::string_view colour = kColours.at(s % kColours.size());

    legend += fmt::format(R"(<span><i style="border-top:2px {} {}"></i>{}</span>)",
                          chart.series[s].dashed ? "dashed" : "solid", colour, escaped(chart.series[s].name));
  }
  // Scaled down to a phone, the wide drawing's text could not be read. The page's style shows one of the two.
  const auto drawing = [&](std::string_view name, double width) {
    x.to_pixel = width - kRight;
    std::string lines;
    for (std::size_t s = 0; s < chart.series.size(); ++s)
      lines += line_of(chart.series[s], kColours.at(s % kColours.size()), x, y);
    return fmt::format(R"(<svg class="{}" viewBox="0 0 {} {}" role="img" aria-label="{} against {}">{}{}</svg>)", name,
                       width, kHeight, escaped(chart.y_label), escaped(chart.x_label), frame_of(chart, x, y), lines);
  };
  return fmt::format("<figure>{}{}<figcaption>{}</figcaption></figure>", drawing("broad", kWideWidth),
                     drawing("narrow", kNarrowWidth), legend);
}

}  // namespace nines
