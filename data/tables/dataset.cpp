#include <ansatz/data/tables/dataset.h>

#include <limits>

namespace ansatz::detail {
namespace {

constexpr std::size_t kMostFolds = 10;

Columns rows_of(const Columns& columns, const std::vector<std::size_t>& rows) {
  Columns result(columns.size(), std::vector<double>(rows.size()));
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) result[j][i] = columns[j][rows[i]];
  }
  return result;
}

// Taking the classes in turn would put all of one class at the even positions. Instead each position goes to the class
// that is owed most, summed over the folds that the position belongs to: one for each k, with k = 1 for the prefix.
// Debts are cubed, so that a large one outweighs several small ones.
void interleave_classes(const Dataset& data, std::vector<std::size_t>& order) {
  const std::size_t classes = data.targets.front().categories.size();
  std::vector<std::vector<std::size_t>> waiting(classes);
  for (const std::size_t row : order) waiting[static_cast<std::size_t>(data.y.front()[row])].push_back(row);
  std::vector<double> shares(classes);
  for (std::size_t c = 0; c < classes; ++c) shares[c] = static_cast<double>(waiting[c].size()) / order.size();

  Columns owed(kMostFolds * (kMostFolds + 1) / 2, std::vector<double>(classes));
  for (std::size_t position = 0; position < order.size(); ++position) {
    const auto fold = [&](std::size_t k) -> std::vector<double>& { return owed[k * (k - 1) / 2 + position % k]; };
    std::size_t chosen = 0;
    double most = -std::numeric_limits<double>::infinity();
    for (std::size_t c = 0; c < classes; ++c) {
      double claim = 0;
      for (std::size_t k = 1; k <= kMostFolds; ++k) {
        fold(k)[c] += shares[c];
        const double debt = fold(k)[c] - 0.5;
        claim += debt * debt * debt;
      }
      if (!waiting[c].empty() && claim > most) {
        most = claim;
        chosen = c;
      }
    }
    for (std::size_t k = 1; k <= kMostFolds; ++k) fold(k)[chosen] -= 1;
    order[position] = waiting[chosen].back();
    waiting[chosen].pop_back();
  }
}

}  // namespace

Dataset Dataset::select(const std::vector<std::size_t>& chosen_rows) const {
  return {.inputs = inputs, .targets = targets, .x = rows_of(x, chosen_rows), .y = rows_of(y, chosen_rows)};
}

std::vector<std::size_t> shuffled_rows(const Dataset& data, RandomStream& random) {
  std::vector<std::size_t> order = random.permutation(data.rows());
  if (data.is_classification()) interleave_classes(data, order);
  return order;
}

}  // namespace ansatz::detail
