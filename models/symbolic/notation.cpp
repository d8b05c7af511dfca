#include <ansatz/models/symbolic/notation.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/scope.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <numbers>
#include <numeric>

namespace ansatz::detail::algebra {
namespace {

/// The largest product of numerator and denominator in a simple number, and in one under a root. With more, some simple
/// number would lie near every measured value.
constexpr int kLargestFraction = 360;
constexpr int kLargestRootFraction = 12;
/// The simplest few numbers are always believed. Of the others, about one lies within a tolerance by chance once their
/// rank exceeds this multiple of the value over the tolerance.
constexpr double kAlwaysBelieved = 4;
constexpr double kChanceRank = 0.4;
/// A number is spelt as a simple one only if it is that to within a few roundings.
constexpr double kSpellingTolerance = 1e-15;
/// A decimal of up to so many characters reads better than a fraction, unless that is in halves, thirds or quarters.
constexpr std::size_t kLongestPlainDecimal = 6;
constexpr int kLargestPlainDenominator = 4;
/// A number of more characters has been fitted, and was not chosen for being round.
constexpr std::size_t kLongestRoundNumber = 4;

/// above / below * pi^pi_power, or its square root.
struct SimpleNumber {
  int above = 1;
  int below = 1;
  int pi_power = 0;
  bool root = false;
  double value = 1;
  double cost = 0;
};

std::vector<SimpleNumber> list_simple_numbers() {
  std::vector<SimpleNumber> numbers;
  const auto add = [&](int above, int below, int pi_power, bool root) {
    const double plain = above * std::pow(std::numbers::pi, pi_power) / below;
    const double whole = std::round(std::sqrt(above * below));
    if (root && pi_power == 0 && whole * whole == above * below) return;
    const double cost = above * below * (above > 1 && below > 1 ? 1.5 : 1) * (1 + 2.5 * pi_power * pi_power);
    numbers.push_back({above, below, pi_power, root, root ? std::sqrt(plain) : plain, root ? 14 * cost : cost});
  };
  for (int above = 1; above <= kLargestFraction; ++above) {
    for (int below = 1; above * below <= kLargestFraction; ++below) {
      if (std::gcd(above, below) != 1) continue;
      for (int pi_power = -2; pi_power <= 2; ++pi_power) {
        add(above, below, pi_power, false);
        if (std::abs(pi_power) < 2 && above * below <= kLargestRootFraction) add(above, below, pi_power, true);
      }
    }
  }
  std::ranges::stable_sort(numbers, {}, &SimpleNumber::cost);
  return numbers;
}

const SimpleNumber* find_simple(double size, double tolerance) {
  static const std::vector<SimpleNumber> kNumbers = list_simple_numbers();
  const double most = std::max(kAlwaysBelieved, kChanceRank * size / tolerance);
  for (std::size_t rank = 0; rank < kNumbers.size() && static_cast<double>(rank) < most; ++rank) {
    if (std::abs(kNumbers[rank].value - size) <= tolerance) return &kNumbers[rank];
  }
  return nullptr;
}

class Reader {
 public:
  explicit Reader(const std::vector<std::string>& names) : names_(names) {}

  Tree read(Expr e) {
    if (++nodes_ > kMostNodes) throw InputError("the formula is too long to simplify");
    switch (e->op) {
      case Op::kConstant: return sum({term(e->value)});
      case Op::kVariable: return alone(variable(static_cast<int>(std::ranges::find(names_, e->name) - names_.begin())));
      case Op::kAdd: return sum({term(1, {bracket(read(e[0]))}), term(1, {bracket(read(e[1]))})});
      case Op::kSubtract: return sum({term(1, {bracket(read(e[0]))}), term(-1, {bracket(read(e[1]))})});
      case Op::kNegate: return sum({term(-1, {bracket(read(e[0]))})});
      case Op::kGate:
      case Op::kMultiply: return sum({term(1, {bracket(read(e[0])), bracket(read(e[1]))})});
      case Op::kDivide: return sum({term(1, {bracket(read(e[0])), bracket(read(e[1]), -1)})});
      case Op::kSqrt: return alone(bracket(read(e[0]), 0.5));
      case Op::kSech: return alone(function(Op::kCosh, read(e[0]), -1));
      default: break;
    }
    if (e->op == Op::kPower && e[1].constant()) {
      Tree factor = bracket(read(e[0]), e[1]->value);
      factor.free = 2 * factor.number != std::round(2 * factor.number);
      return alone(std::move(factor));
    }
    Tree factor{.kind = Kind::kFunction, .op = e->op};
    for (const Expr operand : e->operands) factor.parts.push_back(read(operand));
    if (e->op == Op::kBesselJ) factor.parts[0].parts[0].free = false;
    return alone(std::move(factor));
  }

 private:
  /// Shared parts are written out, so a short text can stand for a huge tree.
  static constexpr int kMostNodes = 20'000;

  static Tree alone(Tree factor) {
    Tree result = sum({term(1)});
    result.parts[0].parts.push_back(std::move(factor));
    return result;
  }

  const std::vector<std::string>& names_;
  int nodes_ = 0;
};

/// A product, as what stands above and below the line.
struct Fraction {
  std::vector<std::string> above;
  std::vector<std::string> below;

  [[nodiscard]] std::string text() const {
    std::string top = above.empty() ? "1" : fmt::format("{}", fmt::join(above, "*"));
    if (below.empty()) return top;
    return below.size() == 1 ? top + "/" + below[0] : fmt::format("{}/({})", top, fmt::join(below, "*"));
  }
};

class Writer {
 public:
  explicit Writer(const std::vector<std::string>& names) : names_(names) {}

  [[nodiscard]] std::string write(Tree total) const {
    std::vector<Tree>& terms = total.parts;
    if (terms.empty()) return "0";
    const auto positive = std::ranges::find_if(terms, [](const Tree& t) { return t.number > 0; });
    if (positive != terms.end()) std::rotate(terms.begin(), positive, positive + 1);
    const double first = terms[0].number;
    const auto shares_first = [&](const Tree& t) { return std::abs(t.number) == std::abs(first) && !t.parts.empty(); };
    if (terms.size() > 1 && std::abs(first) != 1 && std::ranges::all_of(terms, shares_first)) {
      for (Tree& part : terms) part.number /= first;
      return write(sum({term(first, {bracket(total)})}));
    }
    std::string text;
    for (const Tree& part : terms) {
      if (!text.empty()) text += part.number < 0 ? " - " : " + ";
      if (text.empty() && part.number < 0) text = "-";
      Fraction fraction = spell(std::abs(part.number));
      std::string root;
      // A root of a constant reads best last.
      if (!fraction.below.empty() && fraction.below[0].starts_with("sqrt")) root = std::move(fraction.below[0]);
      if (!root.empty()) fraction.below.clear();
      for (const Tree& factor : part.parts)
        (factor.number < 0 ? fraction.below : fraction.above).push_back(power(factor));
      if (!root.empty()) fraction.below.push_back(root);
      text += fraction.text();
    }
    return text;
  }

 private:
  [[nodiscard]] Fraction spell(double size) const {
    if (size == 1) return {};
    const std::string decimal = fmt::format("{}", size);
    const SimpleNumber* simple = find_simple(size, kSpellingTolerance * size);
    const bool pi_is_hidden = std::ranges::find(names_, "pi") != names_.end();
    if (simple == nullptr || (simple->pi_power != 0 && pi_is_hidden)) return {.above = {decimal}};
    if (simple->above > 1 && simple->below > kLargestPlainDenominator && decimal.size() <= kLongestPlainDecimal)
      return {.above = {decimal}};
    Fraction fraction;
    if (simple->above > 1) fraction.above.push_back(std::to_string(simple->above));
    if (simple->below > 1) fraction.below.push_back(std::to_string(simple->below));
    if (simple->pi_power != 0) {
      (simple->pi_power > 0 ? fraction.above : fraction.below)
          .emplace_back(std::abs(simple->pi_power) == 1 ? "pi" : "pi^2");
    }
    if (!simple->root) return fraction;
    if (fraction.above.empty()) return {.below = {"sqrt(" + Fraction{.above = fraction.below}.text() + ")"}};
    return {.above = {"sqrt(" + fraction.text() + ")"}};
  }

  [[nodiscard]] std::string base(const Tree& factor) const {
    if (factor.kind == Kind::kVariable) return names_[factor.variable];
    std::vector<std::string> arguments(factor.parts.size());
    std::ranges::transform(factor.parts, arguments.begin(), [&](const Tree& part) { return write(part); });
    if (factor.kind == Kind::kBracket) return "(" + arguments[0] + ")";
    const std::string_view name = info(factor.op).name;
    if (is_function(factor.op)) return fmt::format("{}({})", name, fmt::join(arguments, ", "));
    const auto enclosed = [&](int i) {
      return count_words(arguments[i]).words == 1 && arguments[i][0] != '-' ? arguments[i] : "(" + arguments[i] + ")";
    };
    return fmt::format("({}{}{})", enclosed(0), name, enclosed(1));
  }

  /// Without the sign of the power.
  [[nodiscard]] std::string power(const Tree& factor) const {
    std::string text = base(factor);
    const double size = std::abs(factor.number);
    if (size == 1) return text;
    if (size == 0.5) return factor.kind == Kind::kBracket ? "sqrt" + text : "sqrt(" + text + ")";
    const std::string decimal = fmt::format("{}", size);
    const std::string exponent = decimal.size() <= kLongestPlainDecimal ? decimal : spell(size).text();
    return count_words(exponent).words == 1 ? text + "^" + exponent : text + "^(" + exponent + ")";
  }

  const std::vector<std::string>& names_;
};

}  // namespace

Tree read_tree(const std::string& text, const std::vector<std::string>& names) {
  Graph graph;
  Scope scope(graph);
  for (const std::string& name : names) scope.add_coordinate(name);
  return Reader(names).read(scope.expression({.text = text, .where = "formula"}));
}

std::string write_tree(const Tree& sum, const std::vector<std::string>& names) { return Writer(names).write(sum); }

WordCount count_words(const std::string& text) {
  const auto in_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '.' || c >= 0x80; };
  WordCount count;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!in_word(text[i])) continue;
    const std::size_t first = i;
    const bool is_number = std::isdigit(static_cast<unsigned char>(text[first])) != 0 || text[first] == '.';
    const auto follows_exponent_mark = [&] { return is_number && (text[i - 1] == 'e' || text[i - 1] == 'E'); };
    while (i < text.size() && (in_word(text[i]) || follows_exponent_mark())) ++i;
    ++count.words;
    if (is_number && i - first > kLongestRoundNumber) ++count.constants;
  }
  return count;
}

std::optional<double> simple_number_near(double value, double tolerance) {
  const SimpleNumber* simple = find_simple(std::abs(value), tolerance);
  return simple != nullptr ? std::optional(std::copysign(simple->value, value)) : std::nullopt;
}

}  // namespace ansatz::detail::algebra
