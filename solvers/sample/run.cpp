#include <ansatz/solvers/sample.h>

#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/core/threads.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::sample {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// In the priors' normal variables, so that it never leaves a prior's bounds. Near the cube root of the rounding error,
// it balances that against truncation.
constexpr double kDifferenceStep = 1e-5;

MatrixXd differences(const Problem& problem, const std::function<VectorXd(const VectorXd&)>& outputs, VectorXd point) {
  MatrixXd jacobian(problem.observations.size(), point.size());
  for (Index k = 0; k < point.size(); ++k) {
    const Distribution& prior = problem.unknowns[k].prior;
    const double here = point[k];
    const double above = point[k] = prior.value(prior.normal(here) + kDifferenceStep);
    jacobian.col(k) = outputs(point);
    point[k] = prior.value(prior.normal(here) - kDifferenceStep);
    jacobian.col(k) = (jacobian.col(k) - outputs(point)) / (above - point[k]);
    point[k] = here;
  }
  return jacobian;
}

}  // namespace

std::string advance(Sampler& sampler, const Model& model) {
  const MatrixXd points = sampler.ask();
  const Index count = sampler.problem().observations.size();
  MatrixXd outputs = MatrixXd::Zero(count, points.cols());
  std::vector<MatrixXd> jacobians(sampler.options().needs_jacobian() ? points.cols() : 0,
                                  MatrixXd::Zero(count, points.rows()));
  std::vector<std::string> complaints(points.cols());
  const auto checked = [&](const VectorXd& point) {
    VectorXd values = model.outputs(point);
    if (values.size() != count)
      throw Error(fmt::format("it gave {} outputs for {} observations", values.size(), count));
    return values;
  };
  const detail::Share share = detail::own_share(points.cols());
  detail::parallel_each(share.count, [&](std::int64_t k) {
    const Index i = share.first + k;
    try {
      if (!jacobians.empty())
        jacobians[i] =
            model.jacobian ? model.jacobian(points.col(i)) : differences(sampler.problem(), checked, points.col(i));
      outputs.col(i) = checked(points.col(i));
    } catch (const std::exception& error) {
      complaints[i] = error.what();
      outputs.col(i).setConstant(std::nan(""));
    }
  });
  detail::sum_over_ranks(std::span(outputs.data(), outputs.size()));
  for (MatrixXd& jacobian : jacobians) detail::sum_over_ranks(std::span(jacobian.data(), jacobian.size()));
  sampler.tell(outputs, jacobians);
  const auto first = std::ranges::find_if_not(complaints, [](const std::string& text) { return text.empty(); });
  return first == complaints.end() ? "" : *first;
}

Summary run(Problem problem, const Model& model, const Options& options) {
  if (!model.outputs) throw InputError("the model has no function");
  Sampler sampler(std::move(problem), options);
  std::string complaint;
  while (!sampler.finished()) {
    std::string latest = advance(sampler, model);
    if (complaint.empty()) complaint = std::move(latest);
  }
  Summary summary = sampler.summary();
  if (!complaint.empty()) summary.warnings.push_back("a run of the forward model failed: " + complaint);
  return summary;
}

}  // namespace ansatz::sample
