#include <ansatz/models/symbolic/symbol_function.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/text.h>

#include <algorithm>

namespace ansatz::detail {

Expr apply_function(const std::string& function, Expr argument) {
  Scope scope(argument.graph());
  scope.bind("x", argument);
  return scope.expression({function, "the edge function " + quote(function)});
}

Tape function_tape(const std::string& function, int order) {
  Graph graph;
  const Expr x = graph.variable("x");
  std::vector<Expr> derivatives{apply_function(function, x)};
  while (std::ssize(derivatives) <= order) derivatives.push_back(derivative(derivatives.back(), x));
  return {{x}, derivatives};
}

std::vector<double> function_values(const std::string& function, std::span<const double> x) {
  const Tape tape = function_tape(function, 0);
  TapeRunner runner(tape);
  std::vector<double> values;
  run_function(runner, x, values);
  return values;
}

void run_function(TapeRunner& runner, std::span<const double> x, std::vector<double>& values) {
  values.resize(x.size());
  for (std::int64_t first = 0; first < std::ssize(x); first += kBlock) {
    load_block(x, first / kBlock, runner.inputs()[0]);
    runner.run();
    std::copy_n(runner.output(0).begin(), std::min<std::int64_t>(kBlock, std::ssize(x) - first), &values[first]);
  }
}

}  // namespace ansatz::detail
