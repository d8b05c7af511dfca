#include <ansatz/models/symbolic/rewrites.h>

#include <ansatz/core/statistics.h>

#include <algorithm>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// Expanding stops at sums of this many terms, and at this power: nothing so long would be kept.
constexpr std::size_t kMostTerms = 64;
constexpr double kLargestExpandedPower = 4;

Tree without(Tree node, std::size_t part) {
  node.parts.erase(node.parts.begin() + static_cast<std::ptrdiff_t>(part));
  return node;
}

/// Multiplies a term by a power of another.
Tree times(Tree product, const Tree& by, double power = 1) {
  product.number *= std::pow(by.number, power);
  for (Tree factor : by.parts) {
    factor.number *= power;
    const auto same = std::ranges::find_if(product.parts, [&](const Tree& part) { return alike(part, factor); });
    if (same == product.parts.end()) {
      product.parts.push_back(std::move(factor));
    } else {
      same->number += factor.number;
      same->free = same->free || factor.free;
    }
  }
  std::erase_if(product.parts, [](const Tree& factor) { return factor.number == 0; });
  return product;
}

Tree product_of(const Tree& a, const Tree& b) {
  Tree product;
  for (const Tree& left : a.parts) {
    for (const Tree& right : b.parts) product.parts.push_back(times(left, right));
  }
  return product;
}

bool can_expand(const Tree& factor) {
  return factor.kind == Kind::kBracket && factor.has_whole_power() && factor.number > 0 &&
         factor.number <= kLargestExpandedPower;
}

/// Multiplies out the brackets of a sum, and those within them.
Tree expanded(const Tree& total) {
  Tree result;
  for (const Tree& part : total.parts) {
    Tree product = sum({term(part.number)});
    for (const Tree& factor : part.parts) {
      const bool open = can_expand(factor);
      const Tree next = open ? expanded(factor.parts[0]) : sum({term(1, {factor})});
      for (int k = 0; k < (open ? factor.number : 1); ++k) {
        if (product.parts.size() * next.parts.size() > kMostTerms) return total;
        product = product_of(product, next);
      }
    }
    result.parts.insert(result.parts.end(), product.parts.begin(), product.parts.end());
  }
  return result;
}

const Tree* factor_like(const Tree& product, const Tree& factor, double tolerance) {
  const auto found = std::ranges::find_if(product.parts, [&](const Tree& f) { return alike(f, factor, tolerance); });
  return found == product.parts.end() ? nullptr : &*found;
}

const Tree* lone_logarithm(const Tree& product) {
  const bool is_one = product.parts.size() == 1 && product.parts[0].is(Op::kLog) && product.parts[0].has_power(1);
  return is_one ? product.parts.data() : nullptr;
}

/// Gathers the replacements for one node at a time.
class Rearranger {
 public:
  std::vector<Tree> of(const Tree& node) {
    if (node.kind == Kind::kSum) of_sum(node);
    if (node.kind == Kind::kTerm) of_term(node);
    if (node.kind == Kind::kFunction) of_function(node);
    return std::exchange(found_, {});
  }

 private:
  /// Numbers this close may be the same but for noise.
  static constexpr double kNearly = 0.1;

  void of_sum(const Tree& total) {
    const auto has_bracket = [](const Tree& part) { return std::ranges::any_of(part.parts, can_expand); };
    if (std::ranges::any_of(total.parts, has_bracket)) found_.push_back(expanded(total));
    if (total.parts.size() < 2) return;
    for (std::size_t i = 0; i < total.parts.size(); ++i) {
      for (const Tree& factor : total.parts[i].parts) {
        take_out(total, i, factor);
        if (factor.kind != Kind::kBracket) continue;
        if (factor.has_power(1)) regroup(total, i, factor);
        if (factor.has_whole_power() && factor.number < 0) put_over(total, factor);
      }
      for (std::size_t j = 0; j < total.parts.size(); ++j) {
        if (i == j) continue;
        complete_square(total, i, j);
        join_logarithms(total, i, j);
      }
    }
  }

  /// a f + b f + c = f (a + b) + c
  void take_out(const Tree& total, std::size_t first, const Tree& factor) {
    Tree common = factor;
    std::vector<Tree> inside;
    Tree rest;
    for (std::size_t i = 0; i < total.parts.size(); ++i) {
      Tree part = total.parts[i];
      const Tree* same = factor_like(part, factor, kNearly);
      if (same == nullptr || same->number * factor.number < 0) {
        rest.parts.push_back(std::move(part));
        continue;
      }
      if (i < first) return;
      if (std::abs(same->number) < std::abs(common.number)) common.number = same->number;
      part.parts[same - part.parts.data()].parts = factor.parts;
      inside.push_back(std::move(part));
    }
    if (inside.size() < 2) return;
    for (Tree& part : inside) part = times(part, term(1, {common}), -1);
    rest.parts.push_back(term(1, {common, bracket(sum(inside))}));
    found_.push_back(std::move(rest));
  }

  /// a (u + v) + b u + c = (a + b) (u + v) + c - b v
  void regroup(const Tree& total, std::size_t owner, const Tree& factor) {
    const Tree& lead = factor.parts[0].parts[0];
    const Tree cofactor = times(total.parts[owner], term(1, {factor}), -1);
    for (std::size_t j = 0; j < total.parts.size(); ++j) {
      const Tree multiple = times(total.parts[j], lead, -1);
      if (j == owner || multiple.parts.size() + lead.parts.size() != total.parts[j].parts.size()) continue;
      Tree result = total;
      result.parts[owner] = term(1, {factor, bracket(sum({cofactor, multiple}))});
      result = without(result, j);
      for (const Tree& other : without(factor.parts[0], 0).parts) {
        result.parts.push_back(times(multiple, other));
        result.parts.back().number *= -1;
      }
      found_.push_back(std::move(result));
    }
  }

  /// a / b + c = (a + b c) / b
  void put_over(const Tree& total, const Tree& divisor) {
    Tree above = total;
    for (Tree& part : above.parts) part = times(part, term(1, {divisor}), -1);
    found_.push_back(sum({term(1, {bracket(expanded(above)), divisor})}));
  }

  /// a u^2 + 2 a u v = a (u + v)^2 - a v^2
  void complete_square(const Tree& total, std::size_t square, std::size_t mixed) {
    const Tree& lead = total.parts[square];
    const auto is_even = [](const Tree& factor) { return !factor.free && std::fmod(factor.number, 2) == 0; };
    if (lead.parts.empty() || !std::ranges::all_of(lead.parts, is_even)) return;
    const Tree u = times(term(1), term(1, lead.parts), 0.5);
    const auto is_shared = [&](const Tree& f) { return factor_like(total.parts[mixed], f, kSameFitted) != nullptr; };
    if (!std::ranges::all_of(u.parts, is_shared)) return;
    Tree v = times(total.parts[mixed], u, -1);
    v.number /= 2 * lead.number;
    Tree result = total;
    result.parts[square] = term(lead.number, {bracket(sum({u, v}), 2)});
    result.parts[mixed] = times(term(-lead.number), v, 2);
    found_.push_back(std::move(result));
  }

  /// a log u + b log v = a log(u v^(b/a)), and a log u + b = a log(u exp(b/a))
  void join_logarithms(const Tree& total, std::size_t i, std::size_t j) {
    const Tree* first = lone_logarithm(total.parts[i]);
    const Tree* second = lone_logarithm(total.parts[j]);
    if (first == nullptr || (second == nullptr && !total.parts[j].parts.empty())) return;
    const double ratio = total.parts[j].number / total.parts[i].number;
    Tree product = term(second != nullptr ? 1 : std::exp(ratio), {bracket(first->parts[0])});
    if (second != nullptr) {
      if (std::round(ratio) == 0 || std::abs(ratio - std::round(ratio)) > kNearly) return;
      product.parts.push_back(bracket(second->parts[0], std::round(ratio)));
    }
    Tree result = total;
    result.parts[i].parts[0].parts[0] = sum({product});
    found_.push_back(without(result, j));
  }

  void of_term(const Tree& product) {
    for (std::size_t i = 0; i < product.parts.size(); ++i) {
      const Tree& factor = product.parts[i];
      for (std::size_t j = 0; j < product.parts.size(); ++j) {
        if (j != i) join_factors(product, i, j);
      }
      if (factor.kind != Kind::kBracket) continue;
      if (factor.has_power(1) && product.parts.size() > 1) {
        found_.push_back(term(1, {bracket(product_of(sum({without(product, i)}), factor.parts[0]))}));
      }
      // (a u + b)^p = u^p (a + b / u)^p
      for (const Tree& inner : factor.parts[0].parts) {
        if (inner.parts.empty()) continue;
        divide_through(product, i, term(1, inner.parts));
        if (inner.parts.size() == 1) continue;
        for (const Tree& part : inner.parts) divide_through(product, i, term(1, {part}));
      }
    }
  }

  void divide_through(Tree product, std::size_t position, const Tree& divisor) {
    Tree& factor = product.parts[position];
    for (Tree& part : factor.parts[0].parts) part = times(part, divisor, -1);
    const double power = factor.number;
    if (!factor.free) found_.push_back(times(product, divisor, power));
  }

  void join_factors(const Tree& product, std::size_t i, std::size_t j) {
    const Tree& a = product.parts[i];
    const Tree& b = product.parts[j];
    Tree result = product;
    if (i < j && alike(a, b, kNearly)) {
      result.parts[j].parts = a.parts;
      found_.push_back(std::move(result));
    } else if (a.kind == Kind::kBracket && b.kind == Kind::kBracket && i < j && b.has_power(a.number)) {
      result.parts[i].parts[0] = product_of(a.parts[0], b.parts[0]);
      found_.push_back(without(result, j));
    } else if (a.is(Op::kSin) && b.is(Op::kCos) && b.has_power(-a.number) && alike(a.parts[0], b.parts[0], kNearly)) {
      result.parts[i].op = Op::kTan;
      found_.push_back(without(result, j));
    }
  }

  void of_function(const Tree& factor) {
    const auto of_multiple = [&](Op op, double by, double power) {
      Tree argument = factor.parts[0];
      scale(argument, by);
      return function(op, std::move(argument), power);
    };
    const auto offer = [&](double offset, double slope, Tree inner, double power) {
      found_.push_back(bracket(sum({term(offset), term(slope, {std::move(inner)})}), power));
    };
    if (factor.op == Op::kCos) {
      offer(1, -2, of_multiple(Op::kSin, 0.5, 2), factor.number);
      offer(-1, 2, of_multiple(Op::kCos, 0.5, 2), factor.number);
    }
    if ((factor.op == Op::kSin || factor.op == Op::kCos) && factor.has_power(2)) {
      offer(0.5, factor.op == Op::kSin ? -0.5 : 0.5, of_multiple(Op::kCos, 2, 1), 1);
      offer(1, -1, of_multiple(factor.op == Op::kSin ? Op::kCos : Op::kSin, 1, 2), 1);
    }
    if (factor.op == Op::kTanh)
      offer(-1, 2, bracket(sum({term(1), term(1, {of_multiple(Op::kExp, -2, 1)})}), -1), factor.number);
    if (factor.op != Op::kLog || factor.parts[0].parts.size() != 1) return;
    const Tree& product = factor.parts[0].parts[0];
    if (product.number <= 0 || product.parts.empty()) return;
    Tree split = sum({term(std::log(product.number))});
    for (const Tree& part : product.parts) {
      split.parts.push_back(
          term(part.number, {part.is(Op::kExp) ? bracket(part.parts[0]) : function(Op::kLog, base_of(part))}));
    }
    found_.push_back(bracket(std::move(split), factor.number));
    const double lead = std::abs(product.parts[0].number);
    if (lead != 1) offer(0, lead, function(Op::kLog, sum({times(term(1), product, 1 / lead)})), factor.number);
  }

  std::vector<Tree> found_;
};

}  // namespace

std::vector<Tree> reductions(const Tree& tree, Fitter& fitter) {
  fitter.inspect(tree);
  std::vector<Tree> found;
  const std::vector<const Tree*> nodes = nodes_of(tree);
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    const Tree& node = *nodes[at];
    const auto offer = [&](Tree replacement) {
      found.push_back(edited(tree, at, [&](Tree& place) { place = std::move(replacement); }));
    };
    if (node.kind == Kind::kSum && node.parts.size() > 1) {
      for (std::size_t i = 0; i < node.parts.size(); ++i) offer(without(node, i));
    }
    if (!node.is_factor()) continue;
    const Values base = fitter.values(at);
    std::vector<double> powers(base.size());
    std::ranges::transform(base, powers.begin(), [&](double value) { return std::pow(value, node.number); });
    offer(bracket(sum({term(mean_of(powers))})));
    if (node.parts.size() == 1 && (node.kind == Kind::kFunction || node.number != 1)) {
      const LineFit line = fit_line(fitter.values(at + 1), powers);
      offer(bracket(sum({term(line.offset), term(line.slope, {bracket(node.parts[0])})})));
    }
    if (!node.free) continue;
    for (const double parts : {1.0, 2.0}) {
      Tree rounded = node;
      rounded.free = false;
      rounded.number = std::round(node.number * parts) / parts;
      if (rounded.has_whole_power() == (parts == 1)) offer(std::move(rounded));
    }
  }
  return found;
}

std::vector<Tree> rearrangements(const Tree& tree) {
  std::vector<Tree> found;
  const std::vector<const Tree*> nodes = nodes_of(tree);
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    for (Tree& replacement : Rearranger().of(*nodes[at])) {
      found.push_back(edited(tree, at, [&](Tree& place) { place = std::move(replacement); }));
    }
  }
  return found;
}

}  // namespace ansatz::detail::algebra
