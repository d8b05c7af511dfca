#include <ansatz/trainers/pinn/evaluate/line_integrals.h>

#include <numeric>

namespace ansatz::detail {
namespace {

// A smooth integrand is at rounding with this share of the nodes that training on a line takes.
constexpr double kLineResolution = 0.25;
// Bounds the memory.
constexpr std::size_t kMostNodesAtOnce = 1 << 18;

std::vector<double> term_at(const Columns& points, const NonlocalProgram::Term& term, const NonlocalProgram& program,
                            const ProgramValues& values_of) {
  // The points on each line, by its other coordinates.
  std::map<std::vector<double>, std::vector<std::size_t>> lines;
  for (std::size_t k = 0; k < points[0].size(); ++k) {
    std::vector<double> line(program.box.size());
    for (std::size_t a = 0; a < line.size(); ++a) line[a] = a == term.axis ? 0 : points[a][k];
    lines[line].push_back(k);
  }
  std::vector<double> values(points[0].size());
  for (auto next = lines.begin(); next != lines.end();) {
    auto line = next;
    std::vector<NonlocalRule> rules;
    Columns nodes(program.box.size());
    for (; next != lines.end() && nodes[0].size() < kMostNodesAtOnce; ++next) {
      std::vector<double> targets;
      for (const std::size_t k : next->second) targets.push_back(points[term.axis][k]);
      const std::vector<double>& along = rules
                                             .emplace_back(nonlocal_rule(term.kind, program.box[term.axis],
                                                                         kLineResolution * program.resolution, targets))
                                             .nodes;
      for (std::size_t a = 0; a < nodes.size(); ++a) {
        for (const double node : along) nodes[a].push_back(a == term.axis ? node : next->first[a]);
      }
    }
    const std::vector<double> integrand = values_of(term.operand, nodes)[0];
    for (auto first = integrand.begin(); const NonlocalRule& rule : rules) {
      const auto count = std::ssize(rule.nodes);
      for (auto weights = rule.weights.begin(); const std::size_t k : (line++)->second) {
        values[k] = std::inner_product(first, first + count, weights, 0.0);
        weights += count;
      }
      first += count;
    }
  }
  return values;
}

}  // namespace

Columns evaluate_along_lines(const NonlocalProgram& program, Columns columns, const ProgramValues& values_of) {
  for (const NonlocalProgram::Term& term : program.terms) columns.push_back(term_at(columns, term, program, values_of));
  return values_of(program.local, columns);
}

}  // namespace ansatz::detail
