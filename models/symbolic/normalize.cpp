#include <ansatz/models/symbolic/tree.h>

#include <algorithm>
#include <array>
#include <limits>
#include <numbers>
#include <tuple>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// A phase of more quarter turns has too few digits left within one turn.
constexpr double kMostQuarterTurns = 1e9;
/// A larger constant stays inside its exponential, where it cannot overflow the coefficient.
constexpr double kLargestExponent = 200;

bool is_constant(const Tree& sum) { return sum.parts.empty() || (sum.parts.size() == 1 && sum.parts[0].parts.empty()); }

bool is_odd(Op op) {
  return op == Op::kSin || op == Op::kTan || op == Op::kAsin || op == Op::kAtan || op == Op::kSinh || op == Op::kTanh ||
         op == Op::kAsinh || op == Op::kAtanh || op == Op::kErf;
}

bool is_even(Op op) { return op == Op::kCos || op == Op::kCosh || op == Op::kSech || op == Op::kAbs; }

bool is_positive(const Tree& node, const Domain& domain) {
  const auto all = [&](auto test) { return std::ranges::all_of(node.parts, test); };
  switch (node.kind) {
    case Kind::kVariable: return domain.positive[node.variable];
    case Kind::kFunction: return node.op == Op::kExp || (is_even(node.op) && node.op != Op::kCos);
    case Kind::kTerm:
      return node.number > 0 &&
             all([&](const Tree& factor) { return std::fmod(factor.number, 2) == 0 || is_positive(factor, domain); });
    default: return all([&](const Tree& part) { return is_positive(part, domain); });
  }
}

double magnitude(const Tree& node, const Domain& domain) {
  if (node.kind == Kind::kVariable) return domain.magnitude[node.variable];
  if (node.kind == Kind::kFunction) return 1;
  double result = node.kind == Kind::kTerm ? std::abs(node.number) : 0;
  for (const Tree& part : node.parts) {
    const double size = magnitude(part, domain);
    result = node.kind == Kind::kTerm ? result * std::pow(size, part.number) : result + size;
  }
  return result;
}

int first_variable(const Tree& node) {
  if (node.kind == Kind::kVariable) return node.variable;
  int first = std::numeric_limits<int>::max();
  for (const Tree& part : node.parts) first = std::min(first, first_variable(part));
  return first;
}

void sort_parts(Tree& node) {
  const auto key = [](const Tree& part) {
    const double power = part.is_factor() || part.parts.empty() ? 0 : part.parts[0].number;
    return std::tuple(part.kind, first_variable(part), -power);
  };
  std::ranges::sort(node.parts, [&](const Tree& a, const Tree& b) {
    const auto left = key(a);
    const auto right = key(b);
    return left != right ? left < right : shape_of(a) < shape_of(b);
  });
}

/// Adds up the numbers of parts that are alike, and drops those that come to nothing.
void collect(Tree& node) {
  std::vector<Tree>& parts = node.parts;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    for (std::size_t j = i + 1; j < parts.size(); ++j) {
      if (parts[j].number == 0 || !alike(parts[i], parts[j])) continue;
      parts[i].number += std::exchange(parts[j].number, 0);
      parts[i].free = parts[i].free || parts[j].free;
    }
  }
  std::erase_if(parts, [](const Tree& part) { return part.number == 0; });
  sort_parts(node);
}

/// Rebuilds one term from its factors.
class TermBuilder {
 public:
  TermBuilder(Tree& term, const Domain& domain) : term_(term), domain_(domain) {}

  void run() {
    std::vector<Tree> factors = std::exchange(term_.parts, {});
    term_.parts.reserve(factors.size());
    for (Tree& factor : factors) {
      if (factor.number == 0) continue;
      for (Tree& argument : factor.parts) normalize(argument, domain_);
      add(std::move(factor));
    }
    while (!exponent_.parts.empty()) add_exponential();
    collect(term_);
  }

 private:
  void multiply(double by, bool free) {
    term_.number *= by;
    term_.free = term_.free || free;
  }

  void add(Tree factor) {
    if (factor.kind == Kind::kVariable) {
      term_.parts.push_back(std::move(factor));
    } else if (std::ranges::all_of(factor.parts, is_constant)) {
      fold(factor);
    } else if (factor.kind == Kind::kBracket) {
      add_bracket(std::move(factor));
    } else if (factor.op == Op::kExp) {
      for (Tree& part : factor.parts[0].parts) {
        part.number *= factor.number;
        part.free = part.free || factor.free;
        exponent_.parts.push_back(std::move(part));
      }
    } else {
      if (factor.has_whole_power()) use_symmetry(factor);
      term_.parts.push_back(std::move(factor));
    }
  }

  void fold(const Tree& factor) {
    std::array<double, 3> values{};
    bool free = factor.free;
    for (std::size_t i = 0; i < factor.parts.size(); ++i) {
      for (const Tree& constant : factor.parts[i].parts) {
        values[i] = constant.number;
        free = free || constant.free;
      }
    }
    const bool plain = factor.kind == Kind::kBracket;
    multiply(std::pow(plain ? values[0] : info(factor.op).evaluate(values[0], values[1], values[2]), factor.number),
             free);
  }

  /// Whether (c f^p g^q ...)^r = c^r f^(p r) g^(q r) ...
  [[nodiscard]] bool distributes(const Tree& factor) const {
    if (factor.has_whole_power()) return true;
    const Tree& inner = factor.parts[0].parts[0];
    int signed_factors = 0;
    for (const Tree& part : inner.parts) {
      if (part.has_whole_power() && !is_positive(part, domain_))
        signed_factors += std::fmod(part.number, 2) == 0 ? 2 : 1;
    }
    return inner.number > 0 && signed_factors <= 1;
  }

  void add_bracket(Tree factor) {
    std::vector<Tree>& terms = factor.parts[0].parts;
    if (terms.size() == 1 && distributes(factor)) {
      multiply(std::pow(terms[0].number, factor.number), terms[0].free);
      for (Tree& part : terms[0].parts) {
        part.number *= factor.number;
        part.free = part.free || factor.free;
        add(std::move(part));
      }
      return;
    }
    if (std::ranges::all_of(terms, &Tree::free)) {
      // The largest term is the one least likely to vanish.
      const auto largest = std::ranges::max_element(terms, {}, [&](const Tree& t) { return magnitude(t, domain_); });
      multiply(pivot_on(factor, largest - terms.begin()), true);
    }
    if (factor.has_whole_power() && term_.number < 0 && std::fmod(factor.number, 2) != 0 &&
        std::ranges::any_of(terms, [](const Tree& t) { return t.number < 0; })) {
      scale(factor.parts[0], -1);
      multiply(-1, false);
    }
    term_.parts.push_back(std::move(factor));
  }

  /// Makes arguments start with a positive term, and phases as small as they can be.
  void use_symmetry(Tree& factor) {
    Tree& argument = factor.parts[0];
    const auto negate = [&] { multiply(std::pow(-1.0, factor.number), false); };
    if ((is_odd(factor.op) || is_even(factor.op)) && argument.parts[0].number < 0) {
      scale(argument, -1);
      if (is_odd(factor.op)) negate();
    }
    if (factor.op == Op::kLog && factor.number == 1 && term_.number < 0 && argument.parts.size() == 1) {
      Tree& ratio = argument.parts[0];
      if (std::ranges::none_of(ratio.parts, [](const Tree& part) { return part.number < 0; })) return;
      ratio.number = 1 / ratio.number;
      for (Tree& part : ratio.parts) part.number = -part.number;
      negate();
    }
    if (factor.op != Op::kSin && factor.op != Op::kCos) return;
    Tree& phase = argument.parts.back();
    if (!phase.parts.empty() || !phase.free) return;
    const double quarters = std::round(phase.number / (std::numbers::pi / 2));
    if (!(std::abs(quarters) < kMostQuarterTurns)) return;
    phase.number -= quarters * (std::numbers::pi / 2);
    if (phase.number == 0) argument.parts.pop_back();
    const auto turn = static_cast<std::uint64_t>(std::llround(quarters) + (factor.op == Op::kCos ? 1 : 0)) % 4;
    factor.op = turn % 2 == 0 ? Op::kSin : Op::kCos;
    if (turn >= 2) negate();
  }

  /// All exponentials become one, without the constant and the logarithms.
  void add_exponential() {
    Tree all = std::exchange(exponent_, {});
    collect(all);
    Tree rest;
    for (Tree& part : all.parts) {
      if (part.parts.empty() && std::abs(part.number) < kLargestExponent) {
        multiply(std::exp(part.number), part.free);
      } else if (part.parts.size() == 1 && part.parts[0].is(Op::kLog) && part.parts[0].has_power(1)) {
        Tree power = bracket(std::move(part.parts[0].parts[0]), part.number);
        power.free = part.free;
        add(std::move(power));
      } else {
        rest.parts.push_back(std::move(part));
      }
    }
    if (!rest.parts.empty()) term_.parts.push_back(function(Op::kExp, std::move(rest)));
  }

  Tree& term_;
  const Domain& domain_;
  Tree exponent_;
};

/// Whether a term is a multiple of a bracket, other than one that ties coefficients to a common free one.
bool is_nested_sum(const Tree& term) {
  if (term.parts.size() != 1 || term.parts[0].kind != Kind::kBracket || !term.parts[0].has_power(1)) return false;
  return !term.free || std::ranges::any_of(term.parts[0].parts[0].parts, &Tree::free);
}

}  // namespace

double pivot_on(Tree& bracket, std::size_t position) {
  Tree& inside = bracket.parts[0];
  const double pivot = inside.parts[position].number;
  const double divisor = bracket.has_whole_power() ? pivot : std::abs(pivot);
  for (Tree& part : inside.parts) {
    part.number /= divisor;
    part.free = true;
  }
  inside.parts[position].free = false;
  return std::pow(divisor, bracket.number);
}

void normalize(Tree& sum, const Domain& domain) {
  std::vector<Tree> terms = std::exchange(sum.parts, {});
  sum.parts.reserve(terms.size());
  for (Tree& part : terms) {
    TermBuilder(part, domain).run();
    if (!is_nested_sum(part)) {
      sum.parts.push_back(std::move(part));
      continue;
    }
    for (Tree& inner : part.parts[0].parts[0].parts) {
      inner.number *= part.number;
      inner.free = inner.free || part.free;
      sum.parts.push_back(std::move(inner));
    }
  }
  collect(sum);
}

}  // namespace ansatz::detail::algebra
