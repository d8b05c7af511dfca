// Fields on a tensor grid, as the classical solvers leave them.
//
// Format "ansatz.grid", version 1: the metadata "layout" has the axes and the names; the tensors are "nodes.K" for each
// axis and "values.K" for each field.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz {

struct GridFunction {
  struct Axis {
    std::string name;
    /// Increasing.
    std::vector<double> nodes;
    /// The nodes cover only the positive half of fields that are even or odd.
    bool mirrored = false;
    /// Zero for none.
    double period = 0;
  };

  struct Field {
    std::string name;
    /// The first axis varies fastest.
    std::vector<double> values;
    /// Along the mirrored axes.
    bool odd = false;
  };

  std::vector<Axis> axes;
  std::vector<Field> fields;
  /// Of the local polynomials that interpolate.
  int degree = 1;

  /// From a run's folder or its model file. Throws InputError.
  static GridFunction load(const std::filesystem::path& path);
  void save(const std::filesystem::path& file) const;

  /// From a column for each axis to a column for each field. Beyond the grid, a point takes the nearest one's value.
  [[nodiscard]] std::vector<std::vector<double>> evaluate(const std::vector<std::vector<double>>& points) const;
  [[nodiscard]] std::size_t count_outside(const std::vector<std::vector<double>>& points) const;
};

}  // namespace ansatz
