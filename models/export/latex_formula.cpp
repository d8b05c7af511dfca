#include <ansatz/models/export/latex_formula.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace ansatz::detail {
namespace {

enum class LatexBinding : std::uint8_t { kSum, kProduct, kPower, kAtom };

struct LatexTerm {
  std::string text;
  LatexBinding binding = LatexBinding::kAtom;

  [[nodiscard]] std::string bracketed() const { return "\\left(" + text + "\\right)"; }
  [[nodiscard]] std::string at_least(LatexBinding least) const { return binding < least ? bracketed() : text; }
  [[nodiscard]] bool is_negative() const { return text.starts_with('-'); }
  [[nodiscard]] std::string after_operator(LatexBinding least) const {
    return is_negative() ? bracketed() : at_least(least);
  }
};

bool is_among(std::string_view word, std::string_view words) {
  return word.find(' ') == std::string_view::npos && words.find(fmt::format(" {} ", word)) != std::string_view::npos;
}

std::string symbol(std::string_view word) {
  constexpr std::string_view kGreek =
      " alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
      " omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega ";
  if (is_among(word, kGreek)) return fmt::format("\\{}", word);
  if (word.size() == 1 && std::isalpha(static_cast<unsigned char>(word[0])) != 0) return std::string(word);
  std::string text;
  for (const char c : word) {
    const auto code = static_cast<unsigned char>(c);
    if (code < ' ' || code == 0x7f) {
      text += ' ';
    } else if (std::string_view("#$%&_{}\\^~<>|\"").find(c) != std::string_view::npos) {
      text += fmt::format("\\texttt{{\\symbol{{{}}}}}", static_cast<int>(code));
    } else {
      text += c;
    }
  }
  return "\\text{" + text + "}";
}

LatexTerm function(Op op, const std::vector<LatexTerm>& x) {
  const std::string name(info(op).name);
  const std::string arguments = LatexTerm{x.size() == 1 ? x[0].text : x[0].text + ", " + x[1].text}.bracketed();
  switch (op) {
    case Op::kIf:
      return {fmt::format(
          R"(\left.\begin{{cases}} {} & \text{{if }} {} \\ {{}}{} & \text{{otherwise}} \end{{cases}}\right\}})",
          x[1].text, x[0].text, x[2].text)};
    case Op::kSqrt: return {"\\sqrt{" + x[0].text + "}", LatexBinding::kPower};
    case Op::kCbrt: return {"\\sqrt[3]{" + x[0].text + "}", LatexBinding::kPower};
    case Op::kAbs: return {"\\left|" + x[0].text + "\\right|"};
    case Op::kFloor: return {"\\left\\lfloor " + x[0].text + "\\right\\rfloor"};
    case Op::kCeil: return {"\\left\\lceil " + x[0].text + "\\right\\rceil"};
    case Op::kBesselJ: return {"J_{" + x[0].text + "}" + x[1].bracketed(), LatexBinding::kPower};
    case Op::kAsin:
    case Op::kAcos:
    case Op::kAtan: return {"\\arc" + name.substr(1) + arguments, LatexBinding::kPower};
    default: break;
  }
  const bool is_known = is_among(name, " sin cos tan sinh cosh tanh exp log min max ");
  return {(is_known ? "\\" + name : "\\operatorname{" + name + "}") + arguments, LatexBinding::kPower};
}

LatexTerm comparison(Op op, const std::vector<LatexTerm>& x) {
  const std::map<Op, const char*> signs{
      {Op::kLess, "<"}, {Op::kLessEqual, "\\le"}, {Op::kEqual, "="}, {Op::kNotEqual, "\\ne"}};
  return {fmt::format("\\left[{} {} {}\\right]", x[0].text, signs.at(op), x[1].text)};
}

LatexTerm term_of(Expr e, const std::vector<LatexTerm>& x) {
  using enum LatexBinding;
  switch (e->op) {
    case Op::kConstant: {
      const std::string text = latex_number(e->value);
      return {text, e->value < 0 || text.find('^') != std::string::npos ? kProduct : kAtom};
    }
    case Op::kVariable: return {latex_name(e->name)};
    case Op::kAdd: return {x[0].text + (x[1].is_negative() ? " " : " + ") + x[1].text, kSum};
    case Op::kSubtract: return {x[0].text + " - " + x[1].after_operator(kProduct), kSum};
    case Op::kMultiply:
    case Op::kGate: {
      const std::string right = x[1].after_operator(kProduct);
      return {x[0].at_least(kProduct) + (std::isdigit(right[0]) != 0 ? " \\cdot " : " \\, ") + right, kProduct};
    }
    case Op::kDivide: return {"\\frac{" + x[0].text + "}{" + x[1].text + "}", kPower};
    case Op::kNegate: return {"-" + x[0].after_operator(kProduct), kProduct};
    case Op::kPower: return {"{" + x[0].at_least(kAtom) + "}^{" + x[1].text + "}", kPower};
    default: return is_comparison(e->op) ? comparison(e->op, x) : function(e->op, x);
  }
}

}  // namespace

std::string latex_number(double value) {
  if (std::abs(value) == std::numbers::pi) return value < 0 ? "-\\pi" : "\\pi";
  std::string digits = fmt::format("{}", value);
  const std::size_t e = digits.find('e');
  if (e == std::string::npos) return digits;
  return fmt::format("{} \\cdot 10^{{{}}}", digits.substr(0, e), std::stoi(digits.substr(e + 1)));
}

std::string latex_name(std::string_view name) {
  const std::size_t digits = name.find_last_not_of("0123456789") + 1;
  if (digits == 0 || digits == name.size()) return symbol(name);
  std::string_view stem = name.substr(0, digits);
  if (stem.size() > 1 && stem.ends_with('_')) stem.remove_suffix(1);
  return fmt::format("{}_{{{}}}", symbol(stem), name.substr(digits));
}

std::string latex_formula(Expr e, const Labels& labels) {
  std::vector<Expr> labelled;
  for (const auto& entry : labels) labelled.push_back(entry.first);
  std::map<Expr, LatexTerm> terms;
  for (const Expr node : nodes_below({e}, labelled)) {
    if (const auto label = labels.find(node); label != labels.end()) {
      terms[node] = {label->second};
      continue;
    }
    std::vector<LatexTerm> operands(node->operands.size());
    std::ranges::transform(node->operands, operands.begin(), [&](Expr operand) { return terms[operand]; });
    terms[node] = term_of(node, operands);
  }
  return terms[e].text;
}

}  // namespace ansatz::detail
