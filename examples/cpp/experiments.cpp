// Runs two experiments without writing a file: an equation, and a fit of a table in memory.
#include <ansatz/ansatz.h>

#include <cmath>
#include <cstdio>

namespace {

bool solves_an_equation() {
  auto experiment = ansatz::Experiment::parse(R"({
    "task": "pinn", "domain": {"t": [0, 1]}, "parameters": {"k": 1}, "fields": {"u": {}},
    "equations": ["u_t = -k*u"], "conditions": [{"at": {"t": 0}, "equation": "u = 1"}]})");
  experiment.set("parameters.k", 2);
  const ansatz::Result result = ansatz::run(experiment);
  const ansatz::Prediction values = result.model().evaluate({"u", "u_t"}, {{"t", {0.5, 1.0}}});
  std::printf("%s\nu(1) = %.9f\n", result.text().c_str(), values.at("u")[1]);

  return result.trusted() && std::abs(values.at("u")[1] - std::exp(-2)) < 1e-7;
}

bool fits_a_table() {
  ansatz::Table rows{{"dose", {}}, {"response", {}}};
  for (int i = 0; i <= 100; ++i) {
    rows.at("dose").push_back(i / 50.0);
    rows.at("response").push_back(std::tanh(i / 50.0));
  }
  const auto fit = ansatz::Experiment::parse(R"({"task": "fit", "data": {"table": "trial", "target": "response"}})");
  const ansatz::Model model = ansatz::run(fit, {.tables = {{"trial", rows}}}).model();

  const auto for_a_minute = [](const ansatz::Progress& progress) { return progress.seconds < 60; };
  const ansatz::Result limited = ansatz::run(fit, {.tables = {{"trial", rows}}, .on_progress = for_a_minute});

  const double response = model.evaluate({}, {{"dose", {0.75}}}).at("response")[0];
  std::printf("the response to 0.75 is %.9f\n", response);
  return limited.trusted() && std::abs(response - std::tanh(0.75)) < 1e-6;
}

}  // namespace

int main() { return solves_an_equation() && fits_a_table() ? 0 : 1; }
