#include <ansatz/tools/tasks/sample/sample_experiment.h>

#include <ansatz/core/json/blame.h>
#include <ansatz/core/ranks.h>
#include <ansatz/core/stopwatch.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

class SampleTask : public Task {
 public:
  explicit SampleTask(const Config& document)
      : experiment_(read_sample(document)),
        sampler_(blaming(document, [&] { return sample::Sampler(experiment_.problem, experiment_.options); })) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    return {{"unknowns", std::to_string(experiment_.problem.unknowns.size())},
            {"observations", std::to_string(experiment_.problem.observations.size())},
            {"forward runs",
             fmt::format("at least {}", std::int64_t{sampler_.options().particles} * (sampler_.steps() + 1))}};
  }

  void assist(const RunContext& context) override {
    const std::filesystem::path checkpoint = context.file(kCheckpointFile);
    if (context.resume) sampler_.restore(checkpoint);
    const Stopwatch whole;
    Stopwatch unsaved;
    const auto save = [&] {
      if (own_rank() == 0 && !checkpoint.empty()) sampler_.save(checkpoint);
    };
    while (!sampler_.finished() && context.on_progress({.activity = "sampling",
                                                        .step = sampler_.step(),
                                                        .fraction = 1.0 * sampler_.step() / sampler_.steps(),
                                                        .seconds = whole.seconds()})) {
      std::string latest = advance(sampler_, experiment_.model);
      if (complaint_.empty()) complaint_ = std::move(latest);
      if (unsaved.seconds() < context.checkpoint_seconds) continue;
      save();
      unsaved.lap();
    }
    save();
  }

  Outcome run(RunContext& context) override {
    context.together([&] { assist(context); });
    const sample::Summary summary = sampler_.summary();
    Outcome outcome = report_samples(experiment_, summary, context);
    if (summary.failures > 0) {
      outcome.report.warnings.push_back(fmt::format("{} of {} forward runs failed or were not finite, and were {}{}",
                                                    summary.failures, summary.evaluations,
                                                    experiment_.options.is_ensemble() ? "redrawn" : "rejected",
                                                    complaint_.empty() ? "" : "; first, " + complaint_));
    }
    return outcome;
  }

 private:
  SampleExperiment experiment_;
  sample::Sampler sampler_;
  std::string complaint_;
};

}  // namespace

std::unique_ptr<Task> make_sample_task(const Config& document) { return std::make_unique<SampleTask>(document); }

}  // namespace ansatz::detail
