#include <ansatz/core/expr/scope.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/builtins.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/formal.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

namespace ansatz::detail {
namespace {

constexpr const char* kNormal = "n";

// An error that already shows its formula, and passes unchanged through the formulas that use it.
class PlacedError : public InputError {
 public:
  using InputError::InputError;
};

[[noreturn]] void fail_at(const std::string& where, const std::string& message) {
  throw InputError(where.empty() ? message : where + ": " + message);
}

template <class Map>
void append_keys(std::vector<std::string>& names, const Map& map) {
  for (const auto& entry : map) names.push_back(entry.first);
}

}  // namespace

void Scope::claim(const std::string& name, bool is_function, const std::string& where) const {
  if (!is_name(name)) {
    fail_at(where, quote(name) + " cannot be a name: use letters, digits and `_`, and start with a letter");
  }
  const bool taken = is_function ? has_function(name) : has_value(name);
  if (taken) fail_at(where, "the name " + quote(name) + " is already in use");
}

void Scope::bind(const std::string& name, Expr value, const std::string& where) {
  claim(name, false, where);
  values_[name] = value;
}

Expr Scope::add_coordinate(const std::string& name, const std::string& where) {
  const Expr variable = graph_->variable(name);
  bind(name, variable, where);
  directions_[name] = {{variable, graph_->constant(1)}};
  return variable;
}

void Scope::add_function(const std::string& name, Function function, const std::string& where) {
  claim(name, true, where);
  functions_[name] = std::move(function);
}

void Scope::define(const std::string& head, const Formula& body) {
  std::vector<Word> signature = parse({head, body.where}, Form::kExpression);
  const Word defined = signature.back();
  signature.pop_back();
  Definition definition{.body = body, .words = parse(body, Form::kExpression)};
  bool well_formed = (defined.kind == Word::Kind::kName || defined.kind == Word::Kind::kCall) && defined.output < 0;
  for (const Word& word : signature) {
    well_formed =
        well_formed && word.kind == Word::Kind::kName && std::ranges::count(definition.arguments, word.name) == 0;
    definition.arguments.push_back(word.name);
  }
  if (!well_formed) fail_at(body.where, "a definition is named like `f` or `f(a, b)`, not " + quote(head));
  claim(defined.name, !signature.empty(), body.where);
  (signature.empty() ? defined_values_ : defined_functions_)[defined.name] = std::move(definition);
}

void Scope::allow_complex() {
  if (std::exchange(is_complex_, true)) return;
  const Expr i = imaginary_unit(*graph_);
  if (!has_value("i")) bind("i", i);
  const auto add = [this](const char* name, const std::function<Expr(ComplexParts)>& of_parts) {
    if (has_function(name)) return;
    add_function(name, [name, of_parts](const std::vector<Expr>& arguments, int /*output*/) {
      require_arguments(name, 1, arguments.size());
      return of_parts(split_complex(arguments[0]));
    });
  };
  add("re", [](ComplexParts z) { return z.re; });
  add("im", [](ComplexParts z) { return z.im; });
  add("conj", [i](ComplexParts z) { return z.re - i * z.im; });
  add("abs", [](ComplexParts z) { return z.im.is(0) ? apply(Op::kAbs, z.re) : apply(Op::kHypot, z.re, z.im); });
}

Scope Scope::with_normal(Direction normal) const {
  Scope copy = *this;
  if (directions_.contains(kNormal)) return copy;
  copy.directions_[kNormal] = std::move(normal);
  copy.expansions_.clear();
  return copy;
}

Scope Scope::formal() const {
  Scope copy = *this;
  copy.is_formal_ = true;
  copy.expansions_.clear();
  return copy;
}

ComplexParts Scope::parts(const Formula& formula, Form form) {
  const Expr value = evaluate(formula, parse(formula, form), {});
  try {
    return is_complex_ ? split_complex(value) : ComplexParts{value, graph_->constant(0)};
  } catch (const InputError& error) {
    fail_at(formula.where, error.what());
  }
}

Expr Scope::real_value(const Formula& formula, Form form) {
  const ComplexParts value = parts(formula, form);
  if (!value.im.is(0)) fail_at(formula.where, quote(formula.text) + " is complex; take `re`, `im` or `abs` of it");
  return value.re;
}

Expr Scope::along(Expr e, const Direction& direction) const {
  Expr sum = graph_->constant(0);
  for (const auto& [x, component] : direction)
    sum = sum + component * (is_formal_ ? formal_derivative(e, x) : derivative(e, x));
  return sum;
}

double Scope::number(const Formula& formula) {
  const std::optional<double> value = expression(formula).constant();
  if (!value) {
    fail_at(formula.where, "must be a finite number that depends on fixed parameters only, not " + quote(formula.text));
  }
  return *value;
}

void Scope::check_definitions() {
  // Any side will do for a definition that uses the normal.
  Scope trial = directions_.empty() ? *this : with_normal(directions_.begin()->second);
  for (const auto& [name, definition] : defined_values_) trial.expand(name, definition, {});
}

Expr Scope::evaluate(const Formula& formula, const std::vector<Word>& words, const Locals& locals) {
  std::vector<Expr> stack;
  for (const Word& word : words) {
    std::vector<Expr> operands(stack.end() - word.operands, stack.end());
    stack.resize(stack.size() - word.operands);
    if (word.swapped) std::ranges::reverse(operands);
    try {
      switch (word.kind) {
        case Word::Kind::kNumber: stack.push_back(graph_->constant(word.number)); break;
        case Word::Kind::kName: stack.push_back(value_or_derivative(word.name, locals)); break;
        case Word::Kind::kCall: stack.push_back(call(word, operands, locals)); break;
        case Word::Kind::kOperator: stack.push_back(graph_->apply(word.op, operands)); break;
      }
    } catch (const PlacedError&) {
      throw;
    } catch (const InputError& error) {
      expanding_.clear();
      throw PlacedError(formula.describe(word.offset, error.what()));
    }
  }
  const Expr result = stack.back();
  if (expanding_.empty() && directions_.contains(kNormal) && !values_.contains(kNormal) &&
      std::ranges::binary_search(nodes_below({result}), graph_->variable(kNormal))) {
    fail_at(formula.where, "the normal `n` is only a direction, as in `u_n` or `diff(x, n)`");
  }
  return result;
}

std::optional<Expr> Scope::value_named(const std::string& name, const Locals& locals) {
  if (const auto local = locals.find(name); local != locals.end()) return local->second;
  if (const auto value = values_.find(name); value != values_.end()) return value->second;
  if (const auto found = defined_values_.find(name); found != defined_values_.end()) {
    return expand(name, found->second, {});
  }
  if (directions_.contains(name)) return graph_->variable(name);
  if (const auto constant = builtin_constant(name)) return graph_->constant(*constant);
  return std::nullopt;
}

Expr Scope::value_or_derivative(const std::string& name, const Locals& locals) {
  if (const auto value = value_named(name, locals)) return *value;
  const auto varies = [this](Expr e) {
    return std::ranges::any_of(
        nodes_below({e}), [this](Expr node) { return node->op == Op::kVariable && directions_.contains(node->name); });
  };
  std::string advice;
  for (auto cut = name.rfind('_'); cut != std::string::npos && cut > 0; cut = name.rfind('_', cut - 1)) {
    const std::string base = name.substr(0, cut);
    const std::string suffix = name.substr(cut + 1);
    std::optional<Expr> value = value_named(base, locals);
    // A constant's "derivative", such as c_x beside a parameter c, is far more likely a name that was never defined.
    if (!value || suffix.empty() || (!varies(*value) && !locals.contains(base))) continue;
    if (const auto directions = directions_in(suffix)) {
      for (const Direction& direction : *directions) value = along(*value, direction);
      return *value;
    }
    advice = suffix == kNormal ? "; the normal `n` exists only in a condition on one side of the domain"
                               : fmt::format("; as a derivative of {} it may use only {}", quote(base),
                                             quote_list(direction_names(), "and"));
  }
  if (functions_.contains(name) || defined_functions_.contains(name) ||
      std::ranges::count(builtin_function_names(), name) > 0) {
    advice = "; it is a function, and needs arguments in brackets";
  }
  if (name == "e") advice = "; write `exp(x)` for powers of Euler's number";
  if (name == "i" && !is_complex_) advice = R"(; it is the imaginary unit once a field is {"complex": true})";
  if (advice.empty()) advice = did_you_mean(name, value_names(locals));
  if (advice.empty()) advice = "; the names here are " + quote_list(value_names(locals), "and");
  throw InputError("unknown name " + quote(name) + advice);
}

std::optional<std::vector<Scope::Direction>> Scope::directions_in(std::string_view suffix) const {
  // readings[i] spells the first i bytes. Names come in descending order, so `y1` is tried before `y`.
  std::vector<std::optional<std::vector<Direction>>> readings(suffix.size() + 1);
  readings[0].emplace();
  for (std::size_t i = 0; i < suffix.size(); ++i) {
    const auto& reading = readings[i];
    if (!reading || reading->size() > kHighestOrder) continue;
    for (const auto& [name, direction] : std::views::reverse(directions_)) {
      if (!suffix.substr(i).starts_with(name) || readings[i + name.size()]) continue;
      readings[i + name.size()].emplace(*reading).push_back(direction);
    }
  }
  return readings.back();
}

Expr Scope::call(const Word& word, const std::vector<Expr>& arguments, const Locals& locals) {
  const std::string& name = word.name;
  if (const auto found = functions_.find(name); found != functions_.end()) return found->second(arguments, word.output);
  if (word.output >= 0) throw InputError("only a network has several outputs, and " + quote(name) + " is none");
  if (const auto found = defined_functions_.find(name); found != defined_functions_.end()) {
    require_arguments(name, found->second.arguments.size(), arguments.size());
    return expand(name, found->second, arguments);
  }
  if (name == "diff") return differentiate(arguments);
  if (const auto result = call_builtin(name, arguments)) return *result;
  if (std::ranges::count(value_names(locals), name) > 0) {
    throw InputError(quote(name) +
                     " is not a function; a product needs `*`, and a value at a point, a condition with `at`");
  }
  std::vector<std::string> names = builtin_function_names();
  names.emplace_back("diff");
  append_keys(names, functions_);
  append_keys(names, defined_functions_);
  const std::string advice = did_you_mean(name, names);
  throw InputError("unknown function " + quote(name) +
                   (advice.empty() ? "; your own go under `define` or `networks`" : advice));
}

// diff(e, x), diff(e, x, y) or diff(e, x, 3).
Expr Scope::differentiate(const std::vector<Expr>& arguments) const {
  if (arguments.size() < 2) throw InputError("`diff` takes an expression and a coordinate, as in `diff(u^2, x)`");
  Expr result = arguments[0];
  for (std::size_t i = 1; i < arguments.size(); ++i) {
    const auto found = arguments[i]->op == Op::kVariable ? directions_.find(arguments[i]->name) : directions_.end();
    if (found == directions_.end()) {
      throw InputError(fmt::format("`diff` differentiates by {}, not by {}",
                                   directions_.empty() ? "coordinates" : quote_list(direction_names()),
                                   quote(to_text(arguments[i]))));
    }
    const double order = i + 1 < arguments.size() && arguments[i + 1].constant() ? arguments[++i]->value : 1;
    if (order < 0 || order > kHighestOrder || order != std::floor(order)) {
      throw InputError(fmt::format("the order in `diff` must be a whole number from 0 to {}", kHighestOrder));
    }
    for (int k = 0; k < order; ++k) result = along(result, found->second);
  }
  return result;
}

Expr Scope::expand(const std::string& name, const Definition& definition, const std::vector<Expr>& arguments) {
  if (const auto known = expansions_.find({name, arguments}); known != expansions_.end()) return known->second;
  const std::string label = arguments.empty() ? name : name + "()";
  if (const auto first = std::ranges::find(expanding_, label); first != expanding_.end()) {
    const std::vector<std::string> between(first + 1, expanding_.end());
    throw InputError(fmt::format("{} is defined by itself{}", quote(name),
                                 between.empty() ? "" : ", through " + quote_list(between, "and")));
  }
  if (expanding_.size() >= kDeepestNesting) {
    throw InputError(fmt::format("definitions are nested more than {} deep", kDeepestNesting));
  }
  Locals locals;
  for (std::size_t i = 0; i < arguments.size(); ++i) locals[definition.arguments[i]] = arguments[i];
  expanding_.push_back(label);
  const Expr result = evaluate(definition.body, definition.words, locals);
  expanding_.pop_back();
  return expansions_[{name, arguments}] = result;
}

std::vector<std::string> Scope::value_names(const Locals& locals) const {
  std::vector<std::string> names;
  append_keys(names, locals);
  append_keys(names, values_);
  append_keys(names, defined_values_);
  names.emplace_back("pi");
  return names;
}

std::vector<std::string> Scope::direction_names() const {
  std::vector<std::string> names;
  append_keys(names, directions_);
  return names;
}

}  // namespace ansatz::detail
