// Expressions as straight-line code. Operations keep their order, so the code rounds as the model does.
#pragma once

#include <ansatz/core/expr/print.h>
#include <ansatz/models/export/portable.h>

#include <set>
#include <span>

namespace ansatz::detail {

/// What differs between the languages. Patterns are format strings.
struct Dialect {
  /// Of the operands, for all but the four basic operations and the sign.
  std::string (*function)(Op op);
  std::string (*number)(double value);
  /// Of a name and a value.
  std::string_view assignment;
  /// Of a name and its values.
  std::string_view list;
  /// Of the result's name, the table's number, the argument's name and the number of results.
  std::string_view call;
};

struct Statements {
  std::string lines;
  std::vector<std::string> results;
  std::set<Op> operations;
  std::set<int> tables;
};

/// `inputs` has a text for each variable. Without tables, the calls are to functions whose sizes are not known.
Statements write_statements(const std::vector<Expr>& results, const Labels& inputs, const Dialect& dialect,
                            const std::vector<WeightTable>& tables = {});

bool calls_product_table(const Statements& code, const PortableModel& model);

/// Whether a call's arguments are all the outputs of another, in order.
bool passes_whole_result(Expr call, const std::vector<WeightTable>& tables);

/// How often each node is an operand or a result.
std::map<Expr, int> count_uses(const std::vector<Expr>& results);

/// Separated by commas, on indented lines of moderate length.
std::string wrapped_list(const std::vector<std::string>& items, std::string_view indent);
std::string wrapped_numbers(std::span<const double> values, const Dialect& dialect);

/// With a point or an exponent, so that Python reads a float. It must be finite.
std::string python_float(double value);

/// A user's text for one line of a comment, in any of the languages: printable ASCII that cannot end or extend it.
std::string comment_text(std::string_view text);

/// A line for each input and output, each with this prefix. The patterns take a position.
std::string port_lines(const PortableModel& model, std::string_view prefix, std::string_view input,
                       std::string_view output);

}  // namespace ansatz::detail
