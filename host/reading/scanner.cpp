#include "host/reading/scanner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace nines {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || static_cast<unsigned char>(c) >= 0x80;
}

/// Typographic signs that have only one reading.
std::string with_plain_signs(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kSigns{{{"\u00A0", " "},
                                                                                 {"\u202F", " "},
                                                                                 {"\u2009", " "},
                                                                                 {"−", "-"},
                                                                                 {"×", "*"},
                                                                                 {"≥", ">="},
                                                                                 {"≤", "<="},
                                                                                 {"\r", " "}}};
  std::string plain;
  while (!text.empty()) {
    if (text.front() >= ' ' && text.front() <= '~') {
      plain += text.front();
      text.remove_prefix(1);
      continue;
    }
    const auto* sign = std::ranges::find_if(kSigns, [&](const auto& pair) { return text.starts_with(pair.first); });
    plain += sign != kSigns.end() ? sign->second : text.substr(0, 1);
    text.remove_prefix(sign != kSigns.end() ? sign->first.size() : 1);
  }
  return plain;
}

bool between_digits(std::string_view text, char separator) {
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == separator && is_digit(text[i - 1]) && is_digit(text[i + 1])) return true;
  }
  return false;
}

}  // namespace

std::optional<std::string> typing_hint(std::string_view text) {
  const auto has = [&](std::string_view part) { return text.find(part) != std::string_view::npos; };
  const std::string plain = with_plain_signs(text);
  if (has("“") || has("”") || has("‘") || has("’") || has("„") || has("«"))
    return "replace the curly quotes with straight ones (\")";
  if (between_digits(plain, ',')) {
    return "a comma in a number may be a decimal comma or a thousands separator, so write 1.5 or 1500";
  }
  if (between_digits(plain, ' ') || between_digits(plain, '\''))
    return "write the number without a thousands separator";
  if (has("\u00A0")) return "replace the no-break space with a plain one";
  if (has("–") || has("−")) return "replace the dash with a plain minus sign (-)";
  return std::nullopt;
}

Scanner::Scanner(std::string_view text, Place place) : text_(with_plain_signs(text)), place_(std::move(place)) {}

std::string_view Scanner::rest() {
  at_ = std::min(text_.find_first_not_of(" \t\n", at_), text_.size());
  return std::string_view(text_).substr(at_);
}

bool Scanner::at_end() { return rest().empty(); }

bool Scanner::take(std::string_view symbol) {
  const bool found = rest().starts_with(symbol);
  if (found) at_ += symbol.size();
  return found;
}

bool Scanner::take_word(std::string_view word) {
  const std::size_t before = at_;
  if (!rest().starts_with('\'') && folded(take_name(true).value_or("")) == word) return true;
  at_ = before;
  return false;
}

std::optional<double> Scanner::take_number() {
  const std::string_view text = rest();
  if (text.empty() || !(is_digit(text[0]) || text[0] == '.')) return std::nullopt;
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::result_out_of_range) fail("a number is out of range", "keep numbers within 1e-300 and 1e300");
  if (error != std::errc()) return std::nullopt;
  at_ += static_cast<std::size_t>(end - text.data());
  return number;
}

std::optional<std::string> Scanner::take_name(bool with_hyphens) {
  const std::string_view text = rest();
  const std::size_t close = text.starts_with('\'') ? text.find('\'', 1) : std::string_view::npos;
  if (close != std::string_view::npos) {
    at_ += close + 1;
    return std::string(text.substr(1, close - 1));
  }
  if (text.empty() || !is_letter(text[0])) return std::nullopt;
  const auto* end =
      std::ranges::find_if_not(text, [&](char c) { return is_letter(c) || is_digit(c) || (with_hyphens && c == '-'); });
  std::string name(text.begin(), end);
  at_ += name.size();
  return name;
}

std::string Scanner::take_argument() {
  if (is_next("'")) return take_name(true).value_or("");
  const std::string_view argument = rest().substr(0, rest().find_first_of(",)"));
  at_ += argument.size();
  return std::string(trimmed(argument));
}

std::string Scanner::take_bracketed() {
  const std::size_t start = at_;
  bool is_quoted = false;
  for (int depth = 0; at_ < text_.size(); ++at_) {
    const char c = text_[at_];
    is_quoted = is_quoted != (c == '\'');
    if (is_quoted) continue;
    if (depth == 0 && (c == ',' || c == ')')) break;
    depth += int{c == '('} - int{c == ')'};
  }
  return since(start);
}

void Scanner::expect(std::string_view symbol) {
  if (!take(symbol)) fail_expecting(quote(symbol));
}

void Scanner::expect_end() {
  if (!at_end()) fail_expecting("an operator");
}

void Scanner::fail_expecting(std::string_view what) {
  fail(fmt::format("expected {} {}", what, at_end() ? "at the end" : "before " + quote(rest())),
       "docs/model-format.md gives the syntax");
}

void Scanner::fail(std::string_view cause, std::string_view remedy) const {
  const auto has = [text = folded(text_)](const char* word) { return text.find(word) != std::string::npos; };
  const bool has_arguments = has("atleast") || has("min(") || has("max(") || has("if(");
  const std::optional<std::string> hint = has_arguments ? std::nullopt : typing_hint(text_);
  place_.fail(fmt::format("{} in {}", cause, quote(text_)), hint.value_or(std::string(remedy)));
}

Scanner::Nested::Nested(const Scanner& scanner, int& depth) : depth_(depth) {
  if (depth_ >= kMostNesting) scanner.fail(fmt::format("nesting deeper than {} levels", kMostNesting), "flatten it");
  ++depth_;
}

}  // namespace nines
