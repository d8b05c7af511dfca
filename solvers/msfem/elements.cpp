#include <ansatz/solvers/msfem/elements.h>

#include <ansatz/core/threads.h>

#include <algorithm>

namespace ansatz::detail {

template <class Scalar>
Elements<Scalar>::Elements(msfem::Problem<Scalar> given)
    : problem(std::move(given)),
      skeleton(problem.mesh, {problem.sides[0].dirichlet, problem.sides[1].dirichlet, problem.sides[2].dirichlet,
                              problem.sides[3].dirichlet}),
      cells(problem),
      condensed(skeleton.elements.size()) {
  parallel_each(std::ssize(condensed), [this](std::int64_t element) { condense_element(static_cast<int>(element)); });
}

template <class Scalar>
void Elements<Scalar>::condense_element(int element) {
  const Skeleton::Element& place = skeleton.elements[element];
  const auto leaves = [&](bool of_norm) {
    return [&, of_norm](int cell) -> const Dense<Scalar>& {
      return cells.matrix(place.x + cell % skeleton.width, place.y + cell / skeleton.width, of_norm);
    };
  };
  bool is_own_norm = true;
  bool floats = true;
  for (int y = place.y; y < place.y + skeleton.height; ++y) {
    for (int x = place.x; x < place.x + skeleton.width; ++x) {
      const Scalar potential = problem.potential.empty() ? 0 : problem.potential[skeleton.fine_cell(x, y)];
      is_own_norm = is_own_norm && std::imag(potential) == 0 && std::real(potential) >= 0;
      floats = floats && potential == 0.0;
      cells.for_each_segment(x, y, [&](const msfem::Side<Scalar>& side, int position, int, int, double) {
        const bool is_robin = !side.dirichlet && !side.beta.empty() && side.beta[position] != 0.0;
        is_own_norm = is_own_norm && !is_robin;
        floats = floats && !is_robin && !side.dirichlet;
      });
    }
  }
  Condensed& result = condensed[element] = {Frontal<Scalar>(place.plan, leaves(false)), {}, floats};
  if (!is_own_norm) result.norm = result.factor.restrict(leaves(true));
}

template <class Scalar>
std::vector<bool> Elements<Scalar>::set_coefficient(const std::vector<double>& coefficient) {
  std::vector<bool> changed(condensed.size());
  std::vector<int> list;
  for (int element = 0; element < std::ssize(changed); ++element) {
    const Skeleton::Element& place = skeleton.elements[element];
    for (int y = place.y; y < place.y + skeleton.height; ++y) {
      const auto given = coefficient.begin() + skeleton.fine_cell(place.x, y);
      const auto known = problem.coefficient.begin() + skeleton.fine_cell(place.x, y);
      if (std::equal(given, given + skeleton.width, known)) continue;
      std::copy_n(given, skeleton.width, known);
      changed[element] = true;
    }
    if (changed[element]) list.push_back(element);
  }
  parallel_each(std::ssize(list), [&](std::int64_t k) { condense_element(list[k]); });
  return changed;
}

template <class Scalar>
bool Elements<Scalar>::has_boundary_data() const {
  return std::ranges::any_of(problem.sides, [](const msfem::Side<Scalar>& side) { return !side.data.empty(); });
}

template <class Scalar>
void Elements<Scalar>::for_each_apart(const std::function<void(int)>& body) const {
  const int columns = problem.mesh.coarse[0];
  const int rows = problem.mesh.coarse[1];
  for (const int parity : {0, 1}) {
    parallel_each((rows + 1 - parity) / 2, [&](std::int64_t k) {
      for (int column = 0; column < columns; ++column) body(static_cast<int>(2 * k + parity) * columns + column);
    });
  }
}

// At a corner of two Dirichlet sides, their mean.
template <class Scalar>
Scalar Elements<Scalar>::fixed_value(int x, int y) const {
  const std::array touches{x == 0, x == problem.mesh.fine[0], y == 0, y == problem.mesh.fine[1]};
  Scalar sum = 0;
  double count = 0;
  for (std::size_t k = 0; k < 4; ++k) {
    const msfem::Side<Scalar>& side = problem.sides.at(k);
    if (!touches.at(k) || !side.dirichlet) continue;
    sum += side.data.empty() ? 0 : side.data[k < 2 ? y : x];
    ++count;
  }
  return count == 0 ? 0 : sum / count;
}

template <class Scalar>
void Elements<Scalar>::add_boundary_loads(const Skeleton::Element& element, Dense<Scalar>& own) const {
  for (int j = 0; j < skeleton.height; ++j) {
    for (int i = 0; i < skeleton.width; ++i) {
      const auto row = [&](int node) { return own.row((j + node / 2) * (skeleton.width + 1) + i + node % 2).array(); };
      bool on_boundary = false;
      cells.for_each_segment(element.x + i, element.y + j,
                             [&](const msfem::Side<Scalar>& side, int position, int a, int b, double length) {
                               on_boundary = true;
                               if (side.dirichlet || side.data.empty()) return;
                               for (const int node : {a, b}) row(node) += side.data[position] * (length / 2);
                             });
      if (!on_boundary) continue;
      const Dense<Scalar>& matrix = cells.matrix(element.x + i, element.y + j);
      for (int k = 0; k < 16; ++k)
        row(k / 4) -= matrix(k) * fixed_value(element.x + i + k % 2, element.y + j + k % 4 / 2);
    }
  }
}

template <class Scalar>
Dense<Scalar> Elements<Scalar>::condense(const Dense<Scalar>& sources, bool with_boundary_data,
                                         Dense<Scalar>& values) const {
  const int across = skeleton.width + 1;
  const bool adds_data = with_boundary_data && has_boundary_data();
  Dense<Scalar> loads = Dense<Scalar>::Zero(skeleton.size, sources.cols());
  values.resize(problem.mesh.nodes(), sources.cols());
  for_each_apart([&](int element) {
    const Skeleton::Element& place = skeleton.elements[element];
    thread_local Dense<Scalar> own;
    thread_local Dense<Scalar> line;
    own.resize(across * (skeleton.height + 1), sources.cols());
    line.resize(across, sources.cols());
    own.topRows(across).setZero();
    for (int j = 0; j < skeleton.height; ++j) {
      const auto f = sources.middleRows(skeleton.fine_cell(place.x, place.y + j), skeleton.width);
      const double share = cells.area() / 4;
      line.row(0) = share * f.row(0);
      line.middleRows(1, across - 2) = share * (f.topRows(across - 2) + f.bottomRows(across - 2));
      line.row(across - 1) = share * f.row(across - 2);
      own.middleRows(j * across, across) += line;
      own.middleRows((j + 1) * across, across) = line;
    }
    if (adds_data) add_boundary_loads(place, own);
    condensed[element].factor.forward(own);
    for (std::size_t k = 0; k < place.kept.size(); ++k) loads.row(place.nodes[k]) += own.row(place.kept[k]);
    for (int j = 0; j <= skeleton.height; ++j)
      values.middleRows(skeleton.fine_node(place.x, place.y + j), across) = own.middleRows(j * across, across);
  });
  return loads;
}

template <class Scalar>
void Elements<Scalar>::extend(const Dense<Scalar>& traces, bool with_boundary_data, Dense<Scalar>& values) const {
  const int across = skeleton.width + 1;
  for_each_apart([&](int element) {
    const Skeleton::Element& place = skeleton.elements[element];
    const auto line = [&](int j) { return values.middleRows(skeleton.fine_node(place.x, place.y + j), across); };
    thread_local Dense<Scalar> own;
    own.resize(across * (skeleton.height + 1), values.cols());
    for (int j = 0; j <= skeleton.height; ++j) own.middleRows(j * across, across) = line(j);
    for (std::size_t k = 0; k < place.kept.size(); ++k) own.row(place.kept[k]) = traces.row(place.nodes[k]);
    condensed[element].factor.backward(own);
    for (int j = 0; j <= skeleton.height; ++j) line(j) = own.middleRows(j * across, across);
  });
  const auto [right, top] = problem.mesh.fine;
  for (int y = 0; y <= top; ++y) {
    for (int x = 0; x <= right; x += y == 0 || y == top ? 1 : right) {
      if (skeleton.is_fixed(x, y))
        values.row(skeleton.fine_node(x, y)).setConstant(with_boundary_data ? fixed_value(x, y) : 0);
    }
  }
}

template <class Scalar>
Eigen::VectorXd Elements<Scalar>::subtract_image(const Dense<Scalar>& traces, Dense<Scalar>& x) const {
  Dense<double> energies(condensed.size(), traces.cols());
  for_each_apart([&](int element) {
    const std::vector<int>& nodes = skeleton.elements[element].nodes;
    const Dense<Scalar> own = gather_rows(traces, nodes);
    Dense<Scalar> image = product(condensed[element].factor.schur(), own);
    for (Index k = 0; k < image.rows(); ++k) x.row(nodes[k]) -= image.row(k);
    if (condensed[element].norm.size() > 0) image = product(condensed[element].norm, own);
    energies.row(element).setZero();
    for (Index k = 0; k < image.rows(); ++k)
      energies.row(element) += own.row(k).conjugate().cwiseProduct(image.row(k)).real();
  });
  return energies.colwise().sum();
}

template class Elements<double>;
template class Elements<Complex>;

}  // namespace ansatz::detail
