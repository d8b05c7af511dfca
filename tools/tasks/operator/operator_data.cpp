#include <ansatz/tools/tasks/operator/operator_data.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/data_sets.h>
#include <ansatz/trainers/problem/memory_estimate.h>

namespace ansatz::detail {

std::pair<Array, Array> generate_samples(const Config& source, std::uint64_t seed) {
  const auto generate = source["type"].choice<SolvedSamples (*)(const DataSetOptions&)>(
      {{"darcy", darcy_samples}, {"helmholtz", helmholtz_samples}, {"burgers", burgers_samples}, {"formula", nullptr}});
  const bool is_burgers = generate == burgers_samples;
  std::vector<std::string> keys{"type", "samples", "grid", "scale", "length", is_burgers ? "times" : "boundary"};
  if (generate != darcy_samples) keys.emplace_back(is_burgers ? "viscosity" : "wavenumber");
  source.allow(keys);

  DataSetOptions options{.seed = seed};
  options.samples = static_cast<int>(source.integer_or("samples", options.samples, {1, 1e7}));
  options.grid = static_cast<int>(source.integer_or("grid", is_burgers ? 64 : 33, {4, is_burgers ? 8192.0 : 257}));
  options.scale = source.number_or("scale", options.scale, {1e-3, 1e3});
  options.length = source.number_or("length", options.length, kPositive);
  if (generate == helmholtz_samples) options.wavenumber = source.number_or("wavenumber", options.wavenumber, kPositive);
  if (is_burgers) {
    options.viscosity = source.number_or("viscosity", options.viscosity, kPositive);
    options.times = static_cast<int>(source.integer_or("times", options.times, {1, 4096}));
  } else {
    options.random_boundary = source.choice_or<bool>("boundary", false, {{"zero", false}, {"random", true}});
  }
  require_memory(100.0 * options.samples * options.grid * (is_burgers ? options.times : options.grid), source,
                 "these samples", "take fewer, or a coarser grid");
  try {
    SolvedSamples solved = generate(options);
    return {std::move(solved.inputs), std::move(solved.targets)};
  } catch (const InputError& error) {
    source.fail(error.what());
  }
}

}  // namespace ansatz::detail
