#include <ansatz/solvers/msfem/basis_file.h>

#include <ansatz/core/error.h>
#include <ansatz/data/arrays/formats.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <cstring>

namespace ansatz::detail {
namespace {

template <class Values>
std::span<const double> as_doubles(const Values& values) {
  return {reinterpret_cast<const double*>(values.data()), values.size() * sizeof(*values.data()) / sizeof(double)};
}

// In single precision, since another machine's formulas may round otherwise.
template <class Scalar>
std::string fingerprint(const msfem::Problem<Scalar>& problem) {
  std::uint64_t hash = 0xcbf29ce484222325;
  const auto mix = [&hash](std::span<const double> values) {
    for (const double value : values)
      hash = (hash ^ std::bit_cast<std::uint32_t>(static_cast<float>(value))) * 0x100000001b3;
  };
  for (const auto& values : {as_doubles(problem.mesh.x), as_doubles(problem.mesh.y), as_doubles(problem.coefficient),
                             as_doubles(problem.potential)})
    mix(values);
  std::string sides;
  for (const msfem::Side<Scalar>& side : problem.sides) {
    mix(as_doubles(side.beta));
    sides += side.dirichlet ? 'D' : 'R';
  }
  return fmt::format("{} in {}, {}, {} bytes, {:016x}", fmt::join(problem.mesh.coarse, "x"),
                     fmt::join(problem.mesh.fine, "x"), sides, sizeof(Scalar), hash);
}

}  // namespace

template <class Scalar>
void save_basis(const std::filesystem::path& file, const Elements<Scalar>& elements,
                const std::vector<EdgeModes<Scalar>>& edges) {
  std::map<std::string, std::vector<double>> tensors{
      {"modes", {}}, {"singular_values", {}}, {"bubbles", {}}, {"pivots", {}}};
  const auto add = [&](const char* name, std::span<const double> values) {
    tensors[name].insert(tensors[name].end(), values.begin(), values.end());
  };
  for (const EdgeModes<Scalar>& edge : edges) {
    add("modes", as_doubles(edge.modes));
    add("singular_values", as_doubles(edge.singular_values));
    add("bubbles", as_doubles(edge.bubble));
    add("pivots", {&edge.least_pivot, 1});
  }
  TensorFile stored{.metadata = {{"operator", fingerprint(elements.problem)}}};
  for (const auto& [name, values] : tensors) stored.arrays[name] = view_of(values);
  write_format(file, kBasisFormat, std::move(stored));
}

template <class Scalar>
std::vector<EdgeModes<Scalar>> load_basis(const std::filesystem::path& file, const Elements<Scalar>& elements) {
  TensorFile stored = read_format(file, kBasisFormat);
  if (stored.metadata["operator"] != fingerprint(elements.problem))
    throw InputError(file.string() + ": this basis is of another mesh, coefficient, potential or kind of boundary");
  const auto take = [&](const char* name, auto* destination, Index count) {
    std::string_view& rest = stored.arrays[name].bytes;
    const std::size_t bytes = count * sizeof(*destination);
    if (rest.size() < bytes) throw InputError(fmt::format("{}: its tensor `{}` is too short", file.string(), name));
    std::memcpy(static_cast<void*>(destination), rest.data(), bytes);
    rest.remove_prefix(bytes);
  };
  std::vector<EdgeModes<Scalar>> edges;
  for (const Skeleton::Edge& edge : elements.skeleton.edges) {
    const Index n = edge.interior();
    EdgeModes<Scalar>& own = edges.emplace_back(
        EdgeModes<Scalar>{Dense<Scalar>(n, n), Eigen::VectorXd(n), Dense<Scalar>(std::ssize(edge.inner), n)});
    take("modes", own.modes.data(), n * n);
    take("singular_values", own.singular_values.data(), n);
    take("bubbles", own.bubble.data(), own.bubble.size());
    take("pivots", &own.least_pivot, 1);
  }
  return edges;
}

template void save_basis(const std::filesystem::path&, const Elements<double>&, const std::vector<EdgeModes<double>>&);
template void save_basis(const std::filesystem::path&, const Elements<Complex>&,
                         const std::vector<EdgeModes<Complex>>&);
template std::vector<EdgeModes<double>> load_basis(const std::filesystem::path&, const Elements<double>&);
template std::vector<EdgeModes<Complex>> load_basis(const std::filesystem::path&, const Elements<Complex>&);

}  // namespace ansatz::detail
