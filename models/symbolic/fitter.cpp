#include <ansatz/models/symbolic/fitter.h>

#include <ansatz/core/error.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <array>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// What a function of the C library costs, in multiplications.
constexpr double kCall = 22;
/// Up to this power, repeated multiplication is cheaper than std::pow.
constexpr double kLargestRepeatedPower = 8;
/// A central difference steps by this share of its argument, near the cube root of the rounding; but an argument counts
/// as no smaller than the second number, so that the step does not vanish at zero.
constexpr double kDifferenceStep = 1e-6;
constexpr double kLeastArgument = 1e-3;
/// Above this misfit the outer coefficients may be wrong by orders of magnitude, and would mislead all other numbers.
constexpr double kFarMisfit = 0.05;
/// The misfit is quadratic in them, so their damping need only keep redundant ones finite.
constexpr double kLinearDamping = 1e-10;

template <typename Body>
void each(std::size_t rows, Body body) {
#pragma omp simd
  for (std::size_t i = 0; i < rows; ++i) body(i);
}

/// Returns the cost for each row.
double multiply_by_power(double* product, const double* base, double power, std::size_t rows) {
  const double size = std::abs(power);
  if (size > kLargestRepeatedPower || 2 * size != std::round(2 * size)) {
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
    domain.magnitude.push_back(root_mean_square(x[k]));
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
  is_linearized_ = false;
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
  const double mean_square = dot(residual_, residual_) / static_cast<double>(n);
  return std::isfinite(mean_square) ? mean_square : kInfinity;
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
      const double h = kDifferenceStep * (std::abs(point[k]) + kLeastArgument);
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
  equations_.form({jacobian_.data(), k * rows()}, residual_);
  is_linearized_ = true;
  count(0.25 * static_cast<double>(k * (k + 3)));
}

void Fitter::count_solve() {
  const auto k = static_cast<double>(unknowns_.size());
  operations_ += 400 + k * k * (60 + k) / 3;
}

NormalEquations& Fitter::linearize() {
  if (!is_linearized_) {
    backward(false);
    form_normal_equations();
  }
  return equations_;
}

double Fitter::try_step(Values step, double to_beat) {
  count_solve();
  for (std::size_t a = 0; a < step.size(); ++a) before_[a] = std::exchange(*numbers_[a], *numbers_[a] + step[a]);
  const double reached = forward(false);
  if (reached < to_beat) {
    is_linearized_ = false;
  } else {
    for (std::size_t a = 0; a < step.size(); ++a) *numbers_[a] = before_[a];
  }
  return reached;
}

std::optional<double> Fitter::fit_outer_coefficients(double to_beat) {
  std::vector<bool> held(unknowns_.size(), true);
  for (int at = 1; at < steps_[0].end; at = steps_[at].end) {
    if (steps_[at].node->free) held[std::ranges::lower_bound(unknowns_, at) - unknowns_.begin()] = false;
  }
  if (!linearize().solve(kLinearDamping, held)) return std::nullopt;
  const double reached = try_step(equations_.step(), to_beat);
  return reached < to_beat ? std::optional(reached) : std::nullopt;
}

double Fitter::misfit(const Tree& tree) {
  compile(tree);
  return forward(true);
}

double Fitter::fit(Tree& tree, DescentLimits limits) {
  double start = misfit(tree);
  if (unknowns_.empty() || start == kInfinity) return start;
  const std::vector<Tree*> nodes = nodes_of(tree);
  numbers_.clear();
  for (const int at : unknowns_) numbers_.push_back(&nodes[at]->number);
  before_.resize(numbers_.size());
  if (const auto closer = start > kFarMisfit ? fit_outer_coefficients(start) : std::nullopt) {
    start = *closer;
    --limits.steps;
  }
  return descend(*this, start, limits);
}

double Fitter::inspect(const Tree& tree) {
  const double result = misfit(tree);
  backward(true);
  form_normal_equations();
  return result;
}

std::vector<double> Fitter::standard_errors(double noise) {
  count_solve();
  return equations_.standard_errors(std::max(noise, kRoundingMisfit));
}

}  // namespace ansatz::detail::algebra
