#include <ansatz/trainers/pinn/finish/journal.h>

#include <ansatz/core/checksum.h>
#include <ansatz/core/error.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

constexpr std::string_view kJournalPrefix = "meshes.";

template <class Solution>
auto scalars_of(Solution& s) {
  return std::array{&s.tail,
                    &s.weights.data,
                    &s.weights.extension,
                    &s.fit.patterned_misfit,
                    &s.fit.freedom,
                    &s.fit.cross_validation,
                    &s.residual,
                    &s.summed_residual,
                    &s.mode.tail,
                    &s.misfit,
                    &s.energy,
                    &s.rounding,
                    &s.remaining,
                    &s.steps,
                    &s.work,
                    &s.factorizations,
                    &s.seconds,
                    &s.mode.stiffness,
                    &s.mode.rounding,
                    &s.mode.amplification,
                    &s.probe.residual};
}

template <class Solution>
auto lists_of(Solution& s) {
  return std::array{
      &s.sizes,      &s.largest,    &s.means,       &s.inherited,    &s.inherited_errors, &s.fit.standard_errors,
      &s.norms,      &s.variations, &s.changes,     &s.corrections,  &s.hot_spots,        &s.mode.shares,
      &s.mode.means, &s.mode.peak,  &s.probe.place, &s.probe.spacing};
}

// x, the scalars, and each list after its length.
std::vector<double> flattened(const MeshSolution& solution) {
  std::vector<double> numbers(solution.functions.x.begin(), solution.functions.x.end());
  for (const double* scalar : scalars_of(solution)) numbers.push_back(*scalar);
  for (const std::vector<double>* list : lists_of(solution)) {
    numbers.push_back(static_cast<double>(list->size()));
    numbers.insert(numbers.end(), list->begin(), list->end());
  }
  return numbers;
}

MeshSolution unflattened(std::span<const double> numbers, const MeshFunctions& start) {
  const auto take = [&](double count) {
    if (!(count >= 0 && count <= static_cast<double>(numbers.size())))
      throw InputError("the checkpoint's meshes belong to another experiment");
    return std::exchange(numbers, numbers.subspan(static_cast<std::size_t>(count)))
        .first(static_cast<std::size_t>(count));
  };
  MeshSolution solution{.functions = start};
  std::ranges::copy(take(start.mesh->size()), solution.functions.x.begin());
  for (double* scalar : scalars_of(solution)) *scalar = take(1)[0];
  for (std::vector<double>* list : lists_of(solution)) std::ranges::copy(take(take(1)[0]), std::back_inserter(*list));
  return solution;
}

}  // namespace

std::uint32_t checksum_of(std::span<const double> numbers, std::uint32_t previous) {
  return crc32(view_of(numbers).bytes, previous);
}

Journal::Journal(const TrainingControl& control) : control_(control) {
  if (!control.resume) return;
  const TensorFile file = read_format(control.checkpoint, kCheckpointFormat);
  for (const auto& entry : file.arrays) {
    if (entry.first.starts_with(kJournalPrefix)) stored_[entry.first] = stored_doubles(file, entry.first);
  }
}

MeshSolution Journal::solution(std::uint32_t context, const MeshFunctions& start, const MeshSettings& settings,
                               const std::function<MeshSolution()>& solve) {
  if (control_.checkpoint.empty()) return solve();
  std::vector<double> question{settings.weights.data, settings.weights.extension, settings.resolution,
                               settings.thorough ? 1.0 : 0.0, settings.mode_below};
  // An entry of another layout is not found, and its mesh is solved again.
  static const auto layout = static_cast<double>(flattened({}).size());
  question.push_back(layout);
  question.insert(question.end(), start.x.begin(), start.x.end());
  question.insert(question.end(), settings.sizes.begin(), settings.sizes.end());
  for (const AxisMesh& axis : start.mesh->axes()) {
    question.insert(question.end(), axis.breaks.begin(), axis.breaks.end());
    question.insert(question.end(), axis.degrees.begin(), axis.degrees.end());
  }
  const std::string key = fmt::format("{}{}.{:08x}", kJournalPrefix, entries_.size(), checksum_of(question, context));
  if (const auto known = stored_.find(key); known != stored_.end())
    return unflattened(entries_[key] = known->second, start);
  MeshSolution solution = solve();
  entries_[key] = flattened(solution);
  if (since_saved_.seconds() >= control_.checkpoint_seconds) save();
  return solution;
}

void Journal::save() {
  since_saved_.lap();
  if (control_.checkpoint.empty()) return;
  TensorFile file;
  if (std::filesystem::exists(control_.checkpoint)) file = read_format(control_.checkpoint, kCheckpointFormat);
  std::erase_if(file.arrays, [](const auto& entry) { return entry.first.starts_with(kJournalPrefix); });
  for (const auto& [key, numbers] : entries_) file.arrays[key] = view_of(numbers);
  write_format(control_.checkpoint, kCheckpointFormat, std::move(file));
}

}  // namespace ansatz::detail
