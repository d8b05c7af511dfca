#include <ansatz/core/expr/syntax.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>

namespace ansatz::detail {
namespace {

// More outputs than any network has, and safe to convert to an int.
constexpr double kLastOutput = 1e6;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

std::size_t characters(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return !is_continuation(c); });
}

std::size_t character_length(std::string_view text) {
  std::size_t length = 1;
  while (length < text.size() && is_continuation(text[length])) ++length;
  return length;
}

// The length in bytes of the letter that starts the text, or 0. Outside ASCII, the blocks of symbols are no letters.
std::size_t letter_length(std::string_view text) {
  if (text.empty()) return 0;
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return (lead >= 'a' && lead <= 'z') || (lead >= 'A' && lead <= 'Z') || lead == '_' ? 1 : 0;
  if (lead <= 0xC2 || lead == 0xE2 || text.starts_with("\u00D7") || text.starts_with("\u00F7")) return 0;
  return character_length(text);
}

std::size_t name_length(std::string_view text) {
  std::size_t length = letter_length(text);
  while (length > 0 && length < text.size()) {
    const std::size_t next = is_digit(text[length]) ? 1 : letter_length(text.substr(length));
    if (next == 0) break;
    length += next;
  }
  return length;
}

struct Symbol {
  std::string_view text;
  Op op;
  bool swapped = false;
};

// The signs of typeset text are accepted, since formulas are often pasted from papers.
constexpr std::array<Symbol, 6> kComparisons{{{"<=", Op::kLessEqual},
                                              {">=", Op::kLessEqual, true},
                                              {"<", Op::kLess},
                                              {">", Op::kLess, true},
                                              {"==", Op::kEqual},
                                              {"!=", Op::kNotEqual}}};
constexpr std::array<Symbol, 3> kSigns{{{"+", Op::kAdd}, {"-", Op::kSubtract}, {"\u2212", Op::kSubtract}}};
constexpr std::array<Symbol, 4> kFactors{
    {{"*", Op::kMultiply}, {"/", Op::kDivide}, {"\u00B7", Op::kMultiply}, {"\u00D7", Op::kMultiply}}};
constexpr std::array<Symbol, 2> kPowers{{{"^", Op::kPower}, {"**", Op::kPower}}};

class Parser {
 public:
  explicit Parser(const Formula& formula) : formula_(formula) {}

  std::vector<Word> run(Form form) && {
    comparison();
    const Word& top = words_.back();
    if (form == Form::kEquation && top.kind == Word::Kind::kOperator && is_comparison(top.op) &&
        !rest().starts_with("=")) {
      fail_at(top.offset, "an equation is written with one `=`; a comparison is only the number 1 or 0");
    }
    if (const std::size_t start = next(); form == Form::kEquation && accept("=")) {
      comparison();
      words_.push_back({.kind = Word::Kind::kOperator, .offset = start, .op = Op::kSubtract, .operands = 2});
    }
    if (next() < formula_.text.size()) {
      if (rest().starts_with(")")) fail("this `)` closes nothing");
      if (rest().starts_with("=")) {
        fail(form == Form::kEquation ? "an equation has only one `=`" : "`=` has no place here; `==` compares");
      }
      fail_expecting("an operator");
    }
    return std::move(words_);
  }

 private:
  // Skips spaces, and returns the offset of the next token.
  std::size_t next() {
    for (bool skipped = true; skipped;) {
      skipped = false;
      for (const std::string_view space : {" ", "\t", "\n", "\r", "\u00A0"}) {
        if (!rest().starts_with(space)) continue;
        position_ += space.size();
        skipped = true;
      }
    }
    return position_;
  }

  [[nodiscard]] std::string_view rest() const { return std::string_view(formula_.text).substr(position_); }

  bool accept(std::string_view token) {
    next();
    if (!rest().starts_with(token)) return false;
    position_ += token.size();
    return true;
  }

  template <std::size_t kCount>
  std::optional<Word> accept(const std::array<Symbol, kCount>& symbols) {
    const std::size_t start = next();
    for (const Symbol& s : symbols) {
      if (!accept(s.text)) continue;
      return Word{.kind = Word::Kind::kOperator, .offset = start, .op = s.op, .swapped = s.swapped, .operands = 2};
    }
    return std::nullopt;
  }

  void expect(std::string_view token) {
    if (!accept(token)) fail_expecting(quote(token));
  }

  [[noreturn]] void fail_at(std::size_t offset, std::string_view message) const {
    throw InputError(formula_.describe(offset, message));
  }

  [[noreturn]] void fail(std::string_view message) const { fail_at(position_, message); }

  [[noreturn]] void fail_expecting(std::string_view wanted) const {
    if (rest().empty()) fail(fmt::format("expected {}, but the formula ends", wanted));
    const std::string_view found = rest().substr(0, std::max(name_length(rest()), character_length(rest())));
    std::string_view advice;
    if (found == "'") advice = "; derivatives are written `u_x`";
    if (letter_length(found) > 0 || found == "(") advice = "; a product needs `*`";
    fail(fmt::format("expected {}, but found {}{}", wanted, quote(found), advice));
  }

  void comparison() {
    sum();
    const std::optional<Word> relation = accept(kComparisons);
    if (!relation) return;
    sum();
    words_.push_back(*relation);
    if (const auto second = accept(kComparisons)) {
      fail_at(second->offset, "comparisons do not chain; write `(a < b)*(b < c)`");
    }
  }

  void sum() {
    product();
    while (const auto sign = accept(kSigns)) {
      product();
      words_.push_back(*sign);
    }
  }

  void product() {
    signed_power();
    while (const auto factor = accept(kFactors)) {
      signed_power();
      words_.push_back(*factor);
    }
  }

  // Every cycle of the grammar passes through here.
  void signed_power() {
    if (++depth_ > kDeepestNesting) fail(fmt::format("the formula is nested more than {} deep", kDeepestNesting));
    if (const auto sign = accept(kSigns)) {
      signed_power();
      if (sign->op == Op::kSubtract) {
        words_.push_back({.kind = Word::Kind::kOperator, .offset = sign->offset, .op = Op::kNegate, .operands = 1});
      }
    } else {
      atom();
      if (const auto raise = accept(kPowers)) {
        signed_power();
        words_.push_back(*raise);
      }
    }
    --depth_;
  }

  void atom() {
    const std::size_t start = next();
    if (accept("(")) {
      comparison();
      expect(")");
    } else if (const std::size_t length = name_length(rest()); length > 0) {
      Word word{.kind = Word::Kind::kName, .offset = start, .name = std::string(rest().substr(0, length))};
      position_ += length;
      if (accept("(")) arguments(word);
      words_.push_back(std::move(word));
    } else {
      words_.push_back({.kind = Word::Kind::kNumber, .offset = start, .number = number("a number, a name or `(`")});
    }
  }

  void arguments(Word& call) {
    call.kind = Word::Kind::kCall;
    for (bool more = true; more; more = accept(",")) {
      comparison();
      ++call.operands;
    }
    expect(")");
    if (!accept("[")) return;
    const std::size_t start = next();
    const double position = number("the position of an output");
    if (position != std::floor(position) || position > kLastOutput)
      fail_at(start, "an output's position is 0, 1, 2, ...");
    call.output = static_cast<int>(position);
    expect("]");
  }

  double number(std::string_view wanted) {
    const std::string_view text = rest();
    if (text.empty() || (!is_digit(text[0]) && text[0] != '.')) fail_expecting(wanted);
    double value = 0;
    const auto* const end = fast_float::from_chars(text.data(), text.data() + text.size(), value).ptr;
    if (end == text.data()) fail_expecting(wanted);
    if (!std::isfinite(value)) fail("this number is too large for double precision");
    position_ += end - text.data();
    return value;
  }

  const Formula& formula_;
  std::size_t position_ = 0;
  int depth_ = 0;
  std::vector<Word> words_;
};

}  // namespace

std::string Formula::describe(std::size_t offset, std::string_view message) const {
  // Characters on each side of the fault, so that the excerpt fits one line.
  constexpr std::size_t kContext = 45;
  std::size_t begin = offset > kContext ? offset - kContext : 0;
  std::size_t end = std::min(text.size(), offset + kContext);
  while (begin < offset && is_continuation(text[begin])) ++begin;
  while (end < text.size() && end > offset && is_continuation(text[end])) --end;

  const std::string before = (begin > 0 ? "..." : "") + text.substr(begin, offset - begin);
  std::string line = before + text.substr(offset, end - offset) + (end < text.size() ? "..." : "");
  std::ranges::replace_if(line, [](char c) { return static_cast<unsigned char>(c) < 0x20; }, ' ');
  return fmt::format("{}{}column {}: {}\n    {}\n    {}^", where, where.empty() ? "" : ", ",
                     characters(std::string_view(text).substr(0, offset)) + 1, message, line,
                     std::string(characters(before), ' '));
}

std::vector<Word> parse(const Formula& formula, Form form) { return Parser(formula).run(form); }

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

}  // namespace ansatz::detail
