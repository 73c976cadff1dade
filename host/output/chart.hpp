// Line charts, as inline SVG.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace nines {

struct Series {
  struct Point {
    double x, y;
    double low = y, high = y;
  };
  std::string name;
  std::vector<Point> points = {};
  bool dashed = false;
};

/// Both axes are logarithmic, unless `categories` names the x values 0, 1, 2 and so on.
struct Chart {
  std::string x_label, y_label;
  std::vector<Series> series = {};
  std::vector<std::string> categories = {};
  bool is_linear = false;  ///< both axes, from 0
  bool is_x_linear = false;
  std::optional<double> target = {};  ///< a level of y
  bool is_y_signed = false;           ///< y may be 0 or less, and is linear unless it spans decades
};

/// Whether values in this range are better seen on a logarithmic scale.
inline bool spans_decades(double low, double high) { return low > 0 && high > 100 * low; }

/// Empty if no point can be drawn.
std::string to_svg(Chart chart);
/// For HTML and SVG.
std::string escaped(std::string_view text);

}  // namespace nines
