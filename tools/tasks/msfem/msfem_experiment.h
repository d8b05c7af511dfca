#pragma once

#include <ansatz/solvers/msfem.h>
#include <ansatz/tools/tasks/common/task.h>

#include <variant>

namespace ansatz::detail {

template <class Scalar>
struct MsfemData {
  msfem::Problem<Scalar> problem;
  msfem::Fields<Scalar> sources;
};

struct MsfemExperiment {
  std::variant<MsfemData<double>, MsfemData<std::complex<double>>> data;
  /// One for each entry of `modes`. The model is the last one's solution.
  std::vector<msfem::Options> options;
  bool reference = false;
  bool saves_basis = false;
  std::filesystem::path basis;
  Json parameters;
};

MsfemExperiment read_msfem(const Config& document);

}  // namespace ansatz::detail
