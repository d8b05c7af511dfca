// What the commands that read a result have in common.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

struct StoredModel {
  std::filesystem::path file;
  std::string format;
};

/// From a run's folder, or from the file itself.
StoredModel find_model(const std::filesystem::path& path);

/// Splits at the commas outside brackets, so that "u,diff(u, x)" is two formulas.
std::vector<std::string> split_formulas(const std::vector<std::string>& lists);

/// The positions of the wanted names, or all positions if none is wanted. Throws InputError for an unknown one.
std::vector<std::size_t> choose_columns(const std::vector<std::string>& names, const std::vector<std::string>& wanted);

}  // namespace ansatz::detail
