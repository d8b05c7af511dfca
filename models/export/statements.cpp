#include <ansatz/models/export/statements.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace ansatz::detail {
namespace {

// In characters. A longer term gets a variable, and a longer list is wrapped, so that the code can be read.
constexpr std::size_t kLongestTerm = 60;
constexpr std::size_t kLongestLine = 110;

enum class Binding : std::uint8_t { kSum, kProduct, kSign, kAtom };

struct Term {
  std::string text;
  Binding binding = Binding::kAtom;

  [[nodiscard]] std::string at_least(Binding least) const { return binding < least ? "(" + text + ")" : text; }
};

class Writer {
 public:
  Writer(const Dialect& dialect, const std::vector<WeightTable>& tables) : dialect_(dialect), tables_(tables) {}

  Statements write(const std::vector<Expr>& results, const Labels& inputs) {
    std::map<Expr, int> uses = count_uses(results);
    for (const Expr e : nodes_below(results)) {
      Term term = e->op == Op::kVariable ? Term{inputs.at(e)} : term_of(e);
      const bool is_operation = e->op > Op::kOutput;
      if (is_operation && (uses[e] > 1 || term.text.size() > kLongestTerm))
        term = {declare(dialect_.assignment, term.text)};
      terms_[e] = std::move(term);
    }
    for (const Expr e : results) code_.results.push_back(terms_[e].text);
    return std::move(code_);
  }

 private:
  std::string declare(std::string_view pattern, const std::string& value) {
    std::string name = fmt::format("t{}", ++names_);
    code_.lines += fmt::format(fmt::runtime(pattern), name, value);
    return name;
  }

  Term call(Expr e) {
    std::vector<std::string> arguments(e->operands.size());
    std::ranges::transform(e->operands, arguments.begin(), [&](Expr operand) { return terms_[operand].text; });
    const bool is_table = !tables_.empty();
    const std::string argument = is_table && passes_whole_result(e, tables_)
                                     ? terms_[e[0][0]].text
                                     : declare(dialect_.list, wrapped_list(arguments, "        "));
    std::string name = fmt::format("t{}", ++names_);
    code_.lines += fmt::format(fmt::runtime(dialect_.call), name, e->index, argument,
                               is_table ? output_count(tables_[e->index]) : 0);
    code_.tables.insert(e->index);
    return {std::move(name)};
  }

  Term infix(Expr e, Binding binding, Binding right) {
    return {fmt::format("{} {} {}", terms_[e[0]].at_least(binding), info(e->op).name, terms_[e[1]].at_least(right)),
            binding};
  }

  Term term_of(Expr e) {
    using enum Binding;
    switch (e->op) {
      case Op::kConstant: return {dialect_.number(e->value), e->value < 0 ? kSign : kAtom};
      case Op::kCall: return call(e);
      case Op::kOutput: return {fmt::format("{}[{}]", terms_[e[0]].text, e->index)};
      case Op::kAdd:
      case Op::kSubtract: return infix(e, kSum, kProduct);
      case Op::kMultiply:
      case Op::kDivide: return infix(e, kProduct, kSign);
      case Op::kNegate: return {"-" + terms_[e[0]].at_least(kAtom), kSign};
      default: break;
    }
    code_.operations.insert(e->op);
    std::array<std::string, 3> operands;
    for (std::size_t k = 0; k < e->operands.size(); ++k) operands.at(k) = terms_[e[k]].text;
    return {fmt::format(fmt::runtime(dialect_.function(e->op)), operands[0], operands[1], operands[2])};
  }

  const Dialect& dialect_;
  const std::vector<WeightTable>& tables_;
  std::map<Expr, Term> terms_;
  Statements code_;
  int names_ = 0;
};

}  // namespace

Statements write_statements(const std::vector<Expr>& results, const Labels& inputs, const Dialect& dialect,
                            const std::vector<WeightTable>& tables) {
  return Writer(dialect, tables).write(results, inputs);
}

std::map<Expr, int> count_uses(const std::vector<Expr>& results) {
  std::map<Expr, int> uses;
  for (const Expr e : results) ++uses[e];
  for (const Expr e : nodes_below(results)) {
    for (const Expr operand : e->operands) ++uses[operand];
  }
  return uses;
}

bool calls_product_table(const Statements& code, const PortableModel& model) {
  return std::ranges::any_of(code.tables,
                             [&](int table) { return std::holds_alternative<ProductTable>(model.tables[table]); });
}

bool passes_whole_result(Expr call, const std::vector<WeightTable>& tables) {
  for (int k = 0; k < std::ssize(call->operands); ++k) {
    if (call[k]->op != Op::kOutput || call[k]->index != k || call[k][0] != call[0][0]) return false;
  }
  return std::ssize(call->operands) == output_count(tables[call[0][0]->index]);
}

std::string wrapped_list(const std::vector<std::string>& items, std::string_view indent) {
  std::string text;
  std::size_t line_start = 0;
  for (const std::string& item : items) {
    if (!text.empty() && text.size() - line_start + item.size() > kLongestLine) {
      line_start = text.size();
      text += fmt::format(",\n{}", indent);
    } else if (!text.empty()) {
      text += ", ";
    }
    text += item;
  }
  return text;
}

std::string wrapped_numbers(std::span<const double> values, const Dialect& dialect) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(), dialect.number);
  return wrapped_list(items, "    ");
}

std::string python_float(double value) {
  const std::string digits = fmt::format("{}", value);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

std::string comment_text(std::string_view text) {
  std::string safe = "\"";
  for (const char c : text) {
    // A backslash or a trigraph would join lines in C, and TeX reads ^^M as a line's end.
    const bool is_plain = c >= ' ' && c <= '~' && c != '\\' && c != '"' && ((c != '?' && c != '^') || c != safe.back());
    safe += is_plain ? std::string{c} : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
  }
  return safe + '"';
}

std::string port_lines(const PortableModel& model, std::string_view prefix, std::string_view input,
                       std::string_view output) {
  std::string lines;
  for (const auto& [ports, pattern] : {std::pair(&model.inputs, input), std::pair(&model.outputs, output)}) {
    for (std::size_t k = 0; k < ports->size(); ++k) {
      const PortableModel::Port& port = (*ports)[k];
      lines += fmt::format("{}{}  {}{}{}\n", prefix, fmt::format(fmt::runtime(pattern), k), comment_text(port.name),
                           port.note.empty() ? "" : ": ", port.note);
    }
  }
  return lines;
}

}  // namespace ansatz::detail
