#include <ansatz/trainers/solution.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/pinn/evaluate/model.h>

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

namespace ansatz {

struct Solution::Content {
  detail::SavedPinn saved;
  // Compiling adds to the graph, so it takes turns; running does not.
  std::mutex compiling;
  std::map<std::vector<std::string>, detail::Program> programs;

  [[nodiscard]] detail::Ansatz& ansatz() const { return saved.model->ansatz(); }

  const detail::Program& program_for(const std::vector<std::string>& formulas) {
    const std::scoped_lock lock(compiling);
    if (const auto known = programs.find(formulas); known != programs.end()) return known->second;
    std::vector<detail::Expr> results;
    results.reserve(formulas.size());
    for (const std::string& formula : formulas)
      results.push_back(ansatz().expand(ansatz().scope().expression({formula, ""})));
    return programs.emplace(formulas, detail::Program(ansatz(), results)).first->second;
  }

  void require_shape(const Columns& points) const {
    const auto& coordinates = ansatz().coordinates();
    if (points.size() != coordinates.size() ||
        std::ranges::any_of(points, [&](const auto& column) { return column.size() != points[0].size(); })) {
      throw InputError("the points need equally long columns for " +
                       detail::quote_list(detail::names_of(coordinates), "and"));
    }
  }
};

Solution::Solution(const detail::TensorFile& stored) : content_(std::make_shared<Content>()) {
  content_->saved = detail::restore_pinn(stored);
}

Solution Solution::load(const std::filesystem::path& path) { return Solution(detail::read_model_file(path)); }

std::vector<std::string> Solution::coordinates() const { return detail::names_of(content_->ansatz().coordinates()); }

std::vector<std::string> Solution::fields() const {
  std::vector<std::string> names;
  for (const detail::Field& field : content_->ansatz().fields()) names.push_back(field.name);
  return names;
}

double Solution::parameter(const std::string& name) const {
  const std::scoped_lock lock(content_->compiling);
  std::vector<std::string> names;
  for (const auto& [known, value] : content_->ansatz().parameter_values(content_->saved.x)) {
    if (known == name) return value;
    names.push_back(known);
  }
  throw InputError("there is no parameter " + detail::quote(name) + detail::did_you_mean(name, names));
}

Solution::Columns Solution::evaluate(const std::vector<std::string>& formulas, const Columns& points) const {
  content_->require_shape(points);
  Columns values = content_->saved.model->evaluate(content_->program_for(formulas), content_->saved.x, points);
  content_->ansatz().blank_outside(points, values);
  return values;
}

bool Solution::has_region() const { return content_->ansatz().region() != nullptr; }

std::size_t Solution::count_outside(const Columns& points) const {
  content_->require_shape(points);
  if (const detail::Region* region = content_->ansatz().region())
    return std::ranges::count(region->contains(points), false);
  std::vector<bool> outside(points[0].size());
  for (std::size_t axis = 0; axis < points.size(); ++axis) {
    const detail::Coordinate& c = content_->ansatz().coordinates()[axis];
    const detail::Interval reached = c.interval.part(c.interval.evenly(0), c.interval.evenly(1));
    for (std::size_t i = 0; i < outside.size() && !c.periodic; ++i) {
      if (!reached.contains(points[axis][i])) outside[i] = true;
    }
  }
  return std::ranges::count(outside, true);
}

}  // namespace ansatz
