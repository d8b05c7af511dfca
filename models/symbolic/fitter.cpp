#include <ansatz/models/symbolic/fitter.h>

#include <ansatz/core/error.h>

#include <Eigen/Cholesky>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// What a function of the C library costs, in multiplications.
constexpr double kCall = 22;

template <typename Body>
void each(std::size_t rows, Body body) {
#pragma omp simd
  for (std::size_t i = 0; i < rows; ++i) body(i);
}

/// Returns the cost for each row.
double multiply_by_power(double* product, const double* base, double power, std::size_t rows) {
  const double size = std::abs(power);
  if (size > 8 || 2 * size != std::round(2 * size)) {
    for (std::size_t i = 0; i < rows; ++i) product[i] *= std::pow(base[i], power);
    return 2 * kCall;
  }
  for (int k = 0; k < static_cast<int>(size); ++k) {
    if (power > 0) each(rows, [=](std::size_t i) { product[i] *= base[i]; });
    if (power < 0) each(rows, [=](std::size_t i) { product[i] /= base[i]; });
  }
  if (size == std::floor(size)) return 1.5 * size;
  if (power > 0) each(rows, [=](std::size_t i) { product[i] *= std::sqrt(base[i]); });
  if (power < 0) each(rows, [=](std::size_t i) { product[i] /= std::sqrt(base[i]); });
  return 4 + size;
}

}  // namespace

double dot(Values a, Values b) {
  // Several sums at once hide the latency of addition.
  std::array<double, 8> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= a.size(); i += sums.size()) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < 8; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < a.size(); ++i) sums[0] += a[i] * b[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

double mean(Values values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

Sample::Sample(const FormulaData& data, std::size_t most_rows) : x(data.x.size()), log_x(data.x.size()) {
  const auto is_ragged = [&](const std::vector<double>& column) { return column.size() != data.y.size(); };
  if (data.names.size() != data.x.size() || std::ranges::any_of(data.x, is_ragged)) {
    throw InputError("a formula's data need a name for each column, and columns as long as the target");
  }
  for (std::size_t row = 0; row < data.y.size() && rows() < most_rows; ++row) {
    const auto is_finite = [row](const std::vector<double>& column) { return std::isfinite(column[row]); };
    if (!is_finite(data.y) || !std::ranges::all_of(data.x, is_finite)) continue;
    y.push_back(data.y[row]);
    for (std::size_t k = 0; k < x.size(); ++k) {
      x[k].push_back(data.x[k][row]);
      log_x[k].push_back(std::log(data.x[k][row]));
    }
  }
  if (y.empty()) throw InputError("a formula cannot be fitted without a row of finite numbers");
  for (std::size_t k = 0; k < x.size(); ++k) {
    domain.positive.push_back(std::ranges::none_of(data.x[k], [](double value) { return value <= 0; }));
    domain.magnitude.push_back(std::sqrt(dot(x[k], x[k]) / static_cast<double>(rows())));
  }
  weigh(std::vector<double>(rows()), 1);
}

Sample Sample::head(std::size_t count) const {
  Sample part = *this;
  count = std::min(count, rows());
  for (std::vector<double>& column : part.x) column.resize(count);
  for (std::vector<double>& column : part.log_x) column.resize(count);
  part.y.resize(count);
  part.weight.resize(count);
  return part;
}

void Sample::weigh(Values level, double floor) {
  weight.resize(rows());
  double norm = 0;
  for (std::size_t i = 0; i < rows(); ++i) {
    weight[i] = 1 / std::hypot(level[i], floor);
    norm = std::hypot(norm, weight[i] * y[i]);
  }
  if (norm == 0) return;
  for (double& w : weight) w *= std::sqrt(static_cast<double>(rows())) / norm;
}

void Fitter::append(const Tree& node) {
  const std::size_t at = steps_.size();
  steps_.push_back({.node = &node});
  if (node.free) unknowns_.push_back(static_cast<int>(at));
  const std::size_t before = unknowns_.size();
  for (const Tree& part : node.parts) append(part);
  steps_[at].end = static_cast<int>(steps_.size());
  steps_[at].live = unknowns_.size() > before;
}

void Fitter::compile(const Tree& tree) {
  steps_.clear();
  unknowns_.clear();
  append(tree);
  const std::size_t n = rows();
  storage_.resize(std::max(storage_.size(), 3 * n * steps_.size()));
  jacobian_.resize(std::max(jacobian_.size(), n * unknowns_.size()));
  residual_.resize(n);
  for (int at = static_cast<int>(steps_.size()) - 1; at >= 0; --at) {
    Step& step = steps_[at];
    step.own = &storage_[3 * n * at];
    step.adjoint = step.own + n;
    step.settled = step.adjoint + n;
    step.value = step.own;
    if (step.node->kind == Kind::kVariable) step.value = sample_->x[step.node->variable].data();
    if (step.node->kind == Kind::kBracket) step.value = steps_[at + 1].value;
  }
  linear_.assign(steps_.size(), false);
  for (int at = 1; at < steps_[0].end; at = steps_[at].end) linear_[at] = true;
}

void Fitter::forward_term(int at, bool first) {
  const Step& step = steps_[at];
  const std::size_t n = rows();
  double* product = step.own;
  if (first) std::fill_n(step.settled, n, 1.0);
  bool has_free_variables = false;
  for (int part = at + 1; part < step.end; part = steps_[part].end) {
    const Tree& factor = *steps_[part].node;
    if (factor.free && factor.kind == Kind::kVariable) {
      // All real powers of variables share one exponential.
      if (!std::exchange(has_free_variables, true)) std::fill_n(product, n, 0.0);
      each(n, [product, power = factor.number, log = sample_->log_x[factor.variable].data()](std::size_t i) {
        product[i] += power * log[i];
      });
      count(1);
    } else if (first && !factor.free && !steps_[part].live) {
      count(multiply_by_power(step.settled, steps_[part].value, factor.number, n));
    }
  }
  if (has_free_variables) {
    for (std::size_t i = 0; i < n; ++i) product[i] = step.settled[i] * std::exp(product[i]);
    count(kCall / 2);
  } else {
    std::copy_n(step.settled, n, product);
  }
  for (int part = at + 1; part < step.end; part = steps_[part].end) {
    const Tree& factor = *steps_[part].node;
    if (factor.kind != Kind::kVariable && (factor.free || steps_[part].live)) {
      count(multiply_by_power(product, steps_[part].value, factor.number, n));
    }
  }
}

void Fitter::forward_function(int at) {
  const Step& step = steps_[at];
  std::array<const double*, 3> arguments{};
  arguments.fill(steps_[at + 1].value);
  for (int part = at + 1, k = 0; part < step.end; part = steps_[part].end) arguments[k++] = steps_[part].value;
  const auto evaluate = info(step.node->op).evaluate;
  for (std::size_t i = 0; i < rows(); ++i) step.own[i] = evaluate(arguments[0][i], arguments[1][i], arguments[2][i]);
  count(kCall);
}

double Fitter::forward(bool first) {
  const std::size_t n = rows();
  for (int at = static_cast<int>(steps_.size()) - 1; at >= 0; --at) {
    const Step& step = steps_[at];
    if (!first && !step.live) continue;
    if (step.node->kind == Kind::kTerm) forward_term(at, first);
    if (step.node->kind == Kind::kFunction) forward_function(at);
    if (step.node->kind != Kind::kSum) continue;
    std::fill_n(step.own, n, 0.0);
    for (int part = at + 1; part < step.end; part = steps_[part].end) {
      each(n, [total = step.own, by = steps_[part].node->number, product = steps_[part].value](std::size_t i) {
        total[i] += by * product[i];
      });
      count(1.5);
    }
  }
  each(n, [r = residual_.data(), w = sample_->weight.data(), y = sample_->y.data(),
           f = steps_[0].value](std::size_t i) { r[i] = w[i] * (y[i] - f[i]); });
  count(2);
  const double misfit = dot(residual_, residual_) / static_cast<double>(n);
  return std::isfinite(misfit) ? misfit : kInfinity;
}

void Fitter::backward_function(int at) {
  const Step& step = steps_[at];
  const double* u = steps_[at + 1].value;
  const double* f = step.value;
  const auto chain = [&](double cost, auto slope) {
    for (std::size_t i = 0; i < rows(); ++i) steps_[at + 1].adjoint[i] = step.adjoint[i] * slope(i);
    count(cost);
  };
  switch (step.node->op) {
    case Op::kExp: return chain(1, [=](std::size_t i) { return f[i]; });
    case Op::kLog: return chain(2, [=](std::size_t i) { return 1 / u[i]; });
    case Op::kSin: return chain(kCall, [=](std::size_t i) { return std::cos(u[i]); });
    case Op::kCos: return chain(kCall, [=](std::size_t i) { return -std::sin(u[i]); });
    case Op::kTan: return chain(2, [=](std::size_t i) { return 1 + f[i] * f[i]; });
    case Op::kTanh: return chain(2, [=](std::size_t i) { return 1 - f[i] * f[i]; });
    case Op::kAtan: return chain(2, [=](std::size_t i) { return 1 / (1 + u[i] * u[i]); });
    case Op::kAsin: return chain(5, [=](std::size_t i) { return 1 / std::sqrt(1 - u[i] * u[i]); });
    case Op::kAbs: return chain(2, [=](std::size_t i) { return std::copysign(1.0, u[i]); });
    default: break;
  }
  // The rarer functions are differenced, which slows convergence a little and does not move its limit.
  const auto evaluate = info(step.node->op).evaluate;
  for (int part = at + 1, k = 0; part < step.end; part = steps_[part].end, ++k) {
    for (std::size_t i = 0; i < rows(); ++i) {
      std::array<double, 3> point{};
      for (int other = at + 1, j = 0; other < step.end; other = steps_[other].end) point[j++] = steps_[other].value[i];
      const double h = 1e-6 * (std::abs(point[k]) + 1e-3);
      point[k] += h;
      const double ahead = evaluate(point[0], point[1], point[2]);
      point[k] -= 2 * h;
      steps_[part].adjoint[i] = step.adjoint[i] * (ahead - evaluate(point[0], point[1], point[2])) / (2 * h);
    }
    count(3 * kCall);
  }
}

void Fitter::backward(bool everywhere) {
  const std::size_t n = rows();
  const auto column = [&](int node) {
    return &jacobian_[n * (std::ranges::lower_bound(unknowns_, node) - unknowns_.begin())];
  };
  std::ranges::copy(sample_->weight, steps_[0].adjoint);
  for (int at = 0; at < static_cast<int>(steps_.size()); ++at) {
    const Step& step = steps_[at];
    if (!everywhere && !step.live) continue;
    const double* outer = step.adjoint;
    if (step.node->kind == Kind::kFunction) backward_function(at);
    if (step.node->kind == Kind::kBracket) std::copy_n(outer, n, steps_[at + 1].adjoint);
    if (step.node->is_factor()) continue;
    for (int part = at + 1; part < step.end; part = steps_[part].end) {
      const Tree& node = *steps_[part].node;
      const double* value = steps_[part].value;
      const double number = node.number;
      double* inner = everywhere || steps_[part].live ? steps_[part].adjoint : nullptr;
      double* by_number = node.free ? column(part) : nullptr;
      count((inner != nullptr ? 2 : 0) + (node.free ? 1 : 0));
      if (node.kind == Kind::kTerm) {
        if (inner != nullptr) each(n, [=](std::size_t i) { inner[i] = outer[i] * number * value[i]; });
        if (node.free) each(n, [=](std::size_t i) { by_number[i] = outer[i] * value[i]; });
        continue;
      }
      if (inner != nullptr) each(n, [=](std::size_t i) { inner[i] = number * outer[i] / value[i]; });
      if (node.free && node.kind == Kind::kVariable) {
        each(n, [=, log = sample_->log_x[node.variable].data()](std::size_t i) { by_number[i] = outer[i] * log[i]; });
      } else if (node.free) {
        for (std::size_t i = 0; i < n; ++i) by_number[i] = outer[i] * std::log(value[i]);
        count(kCall / 2);
      }
    }
  }
}

void Fitter::form_normal_equations() {
  const std::size_t k = unknowns_.size();
  gram_.resize(k * k);
  gradient_.resize(k);
  scales_.resize(k);
  for (std::size_t a = 0; a < k; ++a) {
    double square = dot(derivative(a), derivative(a));
    if (!std::isfinite(square)) {
      // Rows at a zero or a branch point have no say in the direction of the step.
      std::ranges::replace_if(std::span(&jacobian_[a * rows()], rows()), [](double d) { return !std::isfinite(d); }, 0);
      square = dot(derivative(a), derivative(a));
    }
    scales_[a] = std::isnormal(square) ? 1 / std::sqrt(square) : 0;
    gradient_[a] = scales_[a] * dot(derivative(a), residual_);
    gram_[a * k + a] = 1;
    for (std::size_t b = 0; b < a; ++b) {
      gram_[a * k + b] = gram_[b * k + a] = scales_[a] * dot(derivative(a), derivative(b)) * scales_[b];
    }
  }
  count(0.25 * static_cast<double>(k * (k + 3)));
}

bool Fitter::solve(double damping, bool linear_only) {
  const auto k = static_cast<Eigen::Index>(unknowns_.size());
  factor_ = gram_;
  change_ = gradient_;
  Eigen::Map<Eigen::MatrixXd> matrix(factor_.data(), k, k);
  for (Eigen::Index a = 0; a < k; ++a) {
    if (linear_only && !linear_[unknowns_[a]]) {
      matrix.row(a).setZero();
      matrix.col(a).setZero();
      change_[a] = 0;
    }
    matrix(a, a) = 1 + damping;
  }
  operations_ += 400 + static_cast<double>(k * k * (60 + k)) / 3;
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> cholesky(matrix);
  if (cholesky.info() != Eigen::Success) return false;
  Eigen::Map<Eigen::VectorXd> change(change_.data(), k);
  cholesky.solveInPlace(change);
  for (Eigen::Index a = 0; a < k; ++a) change[a] *= scales_[a];
  return true;
}

double Fitter::fit(Tree& tree, int most_steps, double least_gain) {
  compile(tree);
  double misfit = forward(true);
  if (unknowns_.empty() || misfit == kInfinity) return misfit;
  const std::vector<Tree*> nodes = nodes_of(tree);
  std::vector<double> start(unknowns_.size());
  const auto advance = [&](double damping, bool linear_only) {
    if (!solve(damping, linear_only)) return false;
    for (std::size_t a = 0; a < start.size(); ++a) {
      start[a] = nodes[unknowns_[a]]->number;
      nodes[unknowns_[a]]->number += change_[a];
    }
    const double reached = forward(false);
    if (reached < misfit) {
      misfit = reached;
      return true;
    }
    for (std::size_t a = 0; a < start.size(); ++a) nodes[unknowns_[a]]->number = start[a];
    return false;
  };
  double damping = 1e-4;
  int slow_steps = 0;
  for (int step = 0; step < most_steps && misfit > 1e-33 && slow_steps < 2; ++step) {
    backward(false);
    form_normal_equations();
    // The outer coefficients come first, for they may be wrong by orders of magnitude.
    if (step == 0 && misfit > 0.05 && advance(1e-10, true)) continue;
    const double before = misfit;
    int failures = 0;
    for (; failures < 5 && !advance(damping, false); ++failures) {
      if (misfit < kExactMisfit) return misfit;
      damping = std::max(damping * 12, failures > 1 ? 1e-4 : 0);
    }
    if (failures == 5) break;
    damping = std::max(damping / (failures == 0 ? 30 : 2), 1e-15);
    slow_steps = before - misfit < least_gain * before ? slow_steps + 1 : 0;
  }
  return misfit;
}

double Fitter::inspect(const Tree& tree) {
  compile(tree);
  const double misfit = forward(true);
  backward(true);
  form_normal_equations();
  return misfit;
}

std::vector<double> Fitter::deviations(double misfit) {
  std::vector<double> result(unknowns_.size(), kInfinity);
  for (std::size_t a = 0; a < result.size(); ++a) {
    std::ranges::fill(gradient_, 0);
    gradient_[a] = 1;
    if (scales_[a] > 0 && solve(1e-13, false)) result[a] = std::sqrt(misfit * change_[a] * scales_[a]);
  }
  return result;
}

}  // namespace ansatz::detail::algebra
