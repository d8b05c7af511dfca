#include <ansatz/tools/tasks/predict/predictor.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/data/arrays/tensor_file.h>

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {

StoredModel find_model(const std::filesystem::path& path) {
  const std::filesystem::path file = model_file(path);
  return {file, read_tensor_file(file).metadata["format"]};
}

std::vector<std::string> split_formulas(const std::vector<std::string>& lists) {
  std::vector<std::string> formulas;
  for (const std::string& list : lists) {
    formulas.emplace_back();
    int depth = 0;
    for (const char c : list) {
      if (c == '(') ++depth;
      if (c == ')') --depth;
      if (c == ',' && depth == 0) {
        formulas.emplace_back();
      } else if (c != ' ' || !formulas.back().empty()) {
        formulas.back() += c;
      }
    }
  }
  return formulas;
}

std::vector<std::size_t> choose_columns(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  std::vector<std::size_t> chosen(wanted.empty() ? names.size() : 0);
  std::iota(chosen.begin(), chosen.end(), 0);
  for (const std::string& name : wanted) {
    if (chosen.emplace_back(std::ranges::find(names, name) - names.begin()) == names.size())
      throw InputError(fmt::format("this model predicts {}, not {}", quote_list(names, "and"), quote(name)));
  }
  return chosen;
}

}  // namespace ansatz::detail
