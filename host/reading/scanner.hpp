// Splits arithmetic and conditions into their words.
#pragma once

#include "host/text/text.hpp"

namespace nines {

inline constexpr int kMostNesting = 100;

class Scanner {
 public:
  Scanner(std::string_view text, Place place);

  bool at_end();
  bool is_next(std::string_view symbol) { return rest().starts_with(symbol); }
  std::size_t position() const { return at_; }
  void move_to(std::size_t position) { at_ = position; }
  /// Each of these moves past what it finds.
  bool take(std::string_view symbol);
  bool take_word(std::string_view word);
  std::optional<double> take_number();
  /// Where there is no subtraction, a name may hold hyphens. Any name may stand in single quotes.
  std::optional<std::string> take_name(bool with_hyphens);

  /// All up to the next comma or closing bracket, or a name in single quotes.
  std::string take_argument();

  /// All up to the next comma or closing bracket that is within no brackets or quotes of its own.
  std::string take_bracketed();
  std::string since(std::size_t position) const { return text_.substr(position, at_ - position); }

  void expect(std::string_view symbol);
  void expect_end();
  [[noreturn]] void fail_expecting(std::string_view what);
  [[noreturn]] void fail(std::string_view cause, std::string_view remedy) const;

  /// Counts one level of nesting while it lives.
  class Nested {
   public:
    Nested(const Scanner& scanner, int& depth);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { --depth_; }

   private:
    int& depth_;
  };

 private:
  std::string_view rest();

  std::string text_;
  std::size_t at_ = 0;
  Place place_;
};

/// What a word processor or a foreign number format has done to the text, with its remedy, if anything.
std::optional<std::string> typing_hint(std::string_view text);

}  // namespace nines
