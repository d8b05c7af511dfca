// NOLINTBEGIN(misc-no-recursion): nonlocal terms nest.
#include <ansatz/trainers/pinn/mesh/samples.h>

#include <ansatz/core/threads.h>

namespace ansatz::detail {
namespace {

// Fewer points are done sooner than threads wake.
constexpr Index kFewestSharedPoints = 3000;

auto entries(std::vector<double>& column) { return Eigen::Map<Eigen::ArrayXd>(column.data(), std::ssize(column)); }
auto entries(const std::vector<double>& column) {
  return Eigen::Map<const Eigen::ArrayXd>(column.data(), std::ssize(column));
}

}  // namespace

TermSamples::TermSamples(const JetForm& form, Sites& sites, PointSet points, const NonlocalNodes& nodes)
    : form_(&form),
      mesh_(&sites.mesh()),
      points_(std::move(points)),
      inputs_(form.jets.size() + form.nonlocal.size(), std::vector<double>(points_.size())) {
  if (form.known) std::ranges::move(form.known(points_.columns), std::back_inserter(inputs_));
  for (std::size_t k = 0; k < form.nonlocal.size(); ++k) {
    const NonlocalRule rule =
        nonlocal_rule(form.nonlocal_kinds[k], nodes.interval, nodes.resolution, points_.columns[0]);
    auto operand = std::make_unique<TermSamples>(form.nonlocal[k], sites, sites.scattered({rule.nodes}), nodes);
    const std::vector<Index>& sources = operand->points().sources;
    Dense<double> weights(points_.size(), std::ssize(sources));
    for (Index i = 0; i < weights.rows(); ++i) {
      for (Index j = 0; j < weights.cols(); ++j) weights(i, j) = rule.weights[i * weights.cols() + sources[j]];
    }
    nonlocal_.push_back({std::move(operand), std::move(weights)});
  }
}

PatchBasis TermSamples::basis_of(const Patch& patch, int jet) const {
  return patch.basis(mesh_->extents()[form_->jets[jet].function], form_->jets[jet].orders);
}

int TermSamples::copy_of(const Patch& patch, int jet) const {
  return mesh_->copy_of(form_->jets[jet].function, patch.pieces[form_->jets[jet].is_outer ? 1 : 0]);
}

void TermSamples::for_each_patch(const std::function<void(Index)>& body) const {
  if (points_.size() >= kFewestSharedPoints) return parallel_each(std::ssize(points_.patches), body);
  for (Index k = 0; k < std::ssize(points_.patches); ++k) body(k);
}

void TermSamples::interpolate(const Vector<double>& x, Columns& jets) const {
  for_each_patch([&](Index k) {
    const Patch& patch = points_.patches[k];
    std::vector<double> local(mesh_->unknowns(patch.cell).size());
    std::ranges::transform(mesh_->unknowns(patch.cell), local.begin(),
                           [&](int place) { return place < 0 ? 0 : x[place]; });
    for (int j = 0; j < std::ssize(form_->jets); ++j) {
      if (const int copy = copy_of(patch, j); mesh_->has(patch.cell, copy))
        basis_of(patch, j).interpolate(&local[mesh_->offset(patch.cell, copy)], &jets[j][patch.first]);
    }
  });
}

Columns TermSamples::run(const Tape& tape, const Vector<double>& x,
                         Columns (TermSamples::*of_operand)(const Vector<double>&)) {
  interpolate(x, inputs_);
  for (std::size_t k = form_->jets.size(); const NonlocalPart& part : nonlocal_) {
    const Columns at_nodes = (*part.operand.*of_operand)(x);
    entries(inputs_[k++]) = part.weights * entries(at_nodes[0]).matrix();
  }
  Columns outputs = evaluate(tape, inputs_, points_.size());
  for (int k = 0; k < std::ssize(outputs) && !scales_.empty(); ++k)
    entries(outputs[k]) *= entries(scales_[k < form_->rows ? k : form_->slopes[k - form_->rows].row]);
  return outputs;
}

Columns TermSamples::values(const Vector<double>& x) { return run(form_->values, x, &TermSamples::values); }

Columns TermSamples::linearize(const Vector<double>& x) {
  Columns outputs = run(form_->linearization, x, &TermSamples::linearize);
  slopes_.assign(std::move_iterator(outputs.begin() + form_->rows), std::move_iterator(outputs.end()));
  outputs.resize(form_->rows);
  return outputs;
}

Columns TermSamples::push(const Vector<double>& v) const {
  Columns changes(form_->jets.size() + nonlocal_.size(), std::vector<double>(points_.size()));
  interpolate(v, changes);
  for (std::size_t k = form_->jets.size(); const NonlocalPart& part : nonlocal_) {
    const Columns at_nodes = part.operand->push(v);
    entries(changes[k++]) = part.weights * entries(at_nodes[0]).matrix();
  }
  Columns rows(form_->rows, std::vector<double>(points_.size()));
  for (std::size_t k = 0; const auto& [row, input] : form_->slopes)
    entries(rows[row]) += entries(slopes_[k++]) * entries(changes[input]);
  return rows;
}

void TermSamples::pull(const Columns& seeds, Vector<double>& sum) const {
  Columns by_input;
  if (!form_->is_energy) {
    by_input.assign(form_->jets.size() + nonlocal_.size(), std::vector<double>(points_.size()));
    for (std::size_t k = 0; const auto& [row, input] : form_->slopes)
      entries(by_input[input]) += entries(slopes_[k++]) * entries(seeds[row]);
  }
  const Columns& adjoints = form_->is_energy ? seeds : by_input;
  // Cells share coefficients, so threads keep their sums apart, and these are added in a fixed order.
  Columns locals(points_.patches.size());
  for_each_patch([&](Index k) {
    const Patch& patch = points_.patches[k];
    locals[k].resize(mesh_->unknowns(patch.cell).size());
    for (int j = 0; j < std::ssize(form_->jets); ++j) {
      if (const int copy = copy_of(patch, j); mesh_->has(patch.cell, copy))
        basis_of(patch, j).integrate(&adjoints[j][patch.first], &locals[k][mesh_->offset(patch.cell, copy)]);
    }
  });
  for (std::size_t k = 0; k < locals.size(); ++k) {
    const std::vector<int>& places = mesh_->unknowns(points_.patches[k].cell);
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i] >= 0) sum[places[i]] += locals[k][i];
    }
  }
  for (std::size_t k = form_->jets.size(); const NonlocalPart& part : nonlocal_) {
    Columns at_nodes(1, std::vector<double>(part.weights.cols()));
    entries(at_nodes[0]) = part.weights.transpose() * entries(adjoints[k++]).matrix();
    part.operand->pull(at_nodes, sum);
  }
}

Dense<double> TermSamples::rows_of(const Patch& patch) const {
  Dense<double> rows = Dense<double>::Zero(form_->rows * patch.count, std::ssize(mesh_->unknowns(patch.cell)));
  for (int j = 0; j < std::ssize(form_->jets); ++j) {
    if (!mesh_->has(patch.cell, copy_of(patch, j))) continue;
    const Dense<double> basis = basis_of(patch, j).matrix();
    const int first = mesh_->offset(patch.cell, copy_of(patch, j));
    for (std::size_t k = 0; k < slopes_.size(); ++k) {
      for (Index i = 0; i < patch.count && form_->slopes[k].input == j; ++i) {
        rows.row(form_->slopes[k].row * patch.count + i).segment(first, basis.cols()) +=
            slopes_[k][patch.first + i] * basis.row(i);
      }
    }
  }
  return rows;
}

void TermSamples::collect(const Patch& patch, CellProducts& products) const {
  const auto add = [&](int left, int right, const double* first, const double* second) {
    const std::pair copies{copy_of(patch, left), copy_of(patch, right)};
    if (copies.first <= copies.second && mesh_->has(patch.cell, copies.first) && mesh_->has(patch.cell, copies.second))
      products[copies].push_back({basis_of(patch, left), basis_of(patch, right), first, second});
  };
  const std::vector<JetForm::Slope>& slopes = form_->slopes;
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    if (form_->is_energy) add(slopes[k].row, slopes[k].input, &slopes_[k][patch.first], nullptr);
    for (std::size_t l = 0; l < slopes.size() && !form_->is_energy; ++l) {
      if (slopes[k].row == slopes[l].row)
        add(slopes[k].input, slopes[l].input, &slopes_[k][patch.first], &slopes_[l][patch.first]);
    }
  }
}

Dense<double> TermSamples::jacobian() const {
  const Index count = points_.size();
  Dense<double> all = Dense<double>::Zero(form_->rows * count, mesh_->size());
  for (const Patch& patch : points_.patches) {
    const Dense<double> rows = rows_of(patch);
    const std::vector<int>& places = mesh_->unknowns(patch.cell);
    for (Index i = 0; i < rows.rows(); ++i) {
      for (Index j = 0; j < rows.cols(); ++j) {
        if (places[j] >= 0) all(i / patch.count * count + patch.first + i % patch.count, places[j]) += rows(i, j);
      }
    }
  }
  for (int input = static_cast<int>(form_->jets.size()); const NonlocalPart& part : nonlocal_) {
    const Dense<double> by_x = product(part.weights, part.operand->jacobian());
    for (std::size_t k = 0; k < slopes_.size(); ++k) {
      for (Index i = 0; i < count && form_->slopes[k].input == input; ++i)
        all.row(form_->slopes[k].row * count + i) += slopes_[k][i] * by_x.row(i);
    }
    ++input;
  }
  return all;
}

}  // namespace ansatz::detail
// NOLINTEND(misc-no-recursion)
