#include <ansatz/trainers/operator/samples.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/data/array_file.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

class DataReader {
 public:
  DataReader(const Config& document, OperatorFormulas* formulas, const DataGenerator& generate)
      : data_(document["data"]),
        formulas_(formulas),
        generate_(generate),
        seed_(document.integer_or("seed", 0, kNonNegative)) {
    const Config model = document.member_or("model", "{}");
    if (model.has("modes") && model["modes"].is_list()) dimensions_ = model["modes"].items().size();
    if (formulas != nullptr) dimensions_ = formulas->coordinates().size();
  }

  OperatorData read() {
    data_.allow({"train", "validation", "test", "unlabelled", "input", "target", "traces"});
    OperatorData data{.training = read_source(data_["train"], "train")};
    if (data_.has("validation")) data.validation = read_source(data_["validation"], "validation");
    if (data_.has("unlabelled")) data.unlabelled = read_source(data_["unlabelled"], "unlabelled");
    if (data_.has("test")) {
      const Config test = data_["test"];
      if (test.is_object() && !test.has("type") && !test.has("file") && !test.has("input")) {
        for (const auto& [name, source] : test.members()) data.tests.push_back(read_source(source, name));
      } else {
        data.tests.push_back(read_source(test, "test"));
      }
    }
    data.traced_sides = read_sides();
    return data;
  }

 private:
  // Left and right end the last axis, bottom and top the one before it.
  [[nodiscard]] std::vector<int> read_sides() const {
    Choices<int> names;
    for (const char* name : {"left", "right", "bottom", "top", "front", "back"}) {
      const auto count = static_cast<int>(names.size());
      if (names.size() < 2 * dimensions_) names.emplace_back(name, (2 * dimensions_ - 1 - count) ^ 1);
    }
    std::vector<int> sides;
    for (const Config& side : data_.member_or("traces", "[]").items()) sides.push_back(side.choice(names));
    return sides;
  }

  [[nodiscard]] std::pair<Array, Array> read_files(const Config& source) const {
    if (source.is_object()) source.allow({"file", "input", "target", "scale"});
    const std::string input = data_.text_or("input", "x");
    const std::string target = data_.text_or("target", "y");
    if (source.has("input")) return {read_array(source["input"].file(), ""), read_array(source["target"].file(), "")};
    const std::filesystem::path file = (source.is_object() ? source["file"] : source).file();
    NamedArrays arrays = read_arrays(file);
    return {take_array(arrays, input, file), take_array(arrays, target, file)};
  }

  OperatorSamples read_values(const Config& source) {
    const std::uint64_t seed = RandomStream(seed_, source.path()).bits();
    if (source.has("type") && source["type"].text() == "formula") {
      if (formulas_ == nullptr) source.fail("this needs a `domain`, one entry in `functions` and one in `fields`");
      return formula_samples(source, *formulas_, seed);
    }
    const auto [inputs, targets] = source.has("type") ? generate_(source, seed) : read_files(source);
    // A generator's arrays always have a channel axis.
    if (dimensions_ == 0)
      dimensions_ = std::min(inputs.shape.size(), targets.shape.size()) - (source.has("type") ? 2 : 1);
    if (dimensions_ < 1 || dimensions_ > 3)
      source.fail("the arrays must have an axis of samples, and 1 to 3 of a grid");
    try {
      return {.inputs = channels_last(inputs, dimensions_), .targets = channels_last(targets, dimensions_)};
    } catch (const InputError& error) {
      source.fail(error.what());
    }
  }

  OperatorSamples read_source(const Config& source, const std::string& name) {
    OperatorSamples samples = read_values(source);
    const auto leading = [&](const at::Tensor& values) { return values.sizes().slice(0, dimensions_ + 1); };
    if (leading(samples.inputs) != leading(samples.targets)) {
      source.fail(fmt::format("the inputs have the samples and grid {}, but the targets {}",
                              c10::str(leading(samples.inputs)), c10::str(leading(samples.targets))));
    }
    if (std::ranges::min(samples.grid()) < 2) source.fail("each axis of the grid needs at least 2 points");
    const std::pair channels(samples.inputs.size(-1), samples.targets.size(-1));
    if (channels != channels_.value_or(channels)) {
      source.fail(fmt::format("it has {} input and {} target channels, but the training data have {} and {}",
                              channels.first, channels.second, channels_->first, channels_->second));
    }
    channels_ = channels;
    samples.name = name;
    samples.inputs = with_traces(samples.inputs, samples.targets, read_sides());
    const double scale = source.has("scale") ? source["scale"].number(kPositive) : 1;
    samples.scales = at::full({samples.count()}, scale, at::kDouble);
    return samples;
  }

  Config data_;
  OperatorFormulas* formulas_;
  const DataGenerator& generate_;
  std::uint64_t seed_;
  std::size_t dimensions_ = 0;
  std::optional<std::pair<std::int64_t, std::int64_t>> channels_;
};

}  // namespace

OperatorData read_operator_data(const Config& document, OperatorFormulas* formulas, const DataGenerator& generate) {
  return DataReader(document, formulas, generate).read();
}

OperatorSamples OperatorSamples::rows(const at::Tensor& indices) const {
  const at::Tensor here = indices.to(inputs.device());
  return {name, inputs.index_select(0, here), targets.defined() ? targets.index_select(0, here) : targets,
          scales.index_select(0, here)};
}

OperatorSamples OperatorSamples::rows(std::int64_t first, std::int64_t size) const {
  const auto part = [&](const at::Tensor& all) { return all.defined() ? all.slice(0, first, first + size) : all; };
  return {name, part(inputs), part(targets), part(scales)};
}

at::Tensor with_traces(const at::Tensor& inputs, const at::Tensor& fields, const std::vector<int>& sides) {
  std::vector<at::Tensor> channels(sides.size() + 1, inputs);
  std::ranges::transform(sides, channels.begin() + 1,
                         [&](int side) { return fields.narrow(side / 2 + 1, -(side % 2), 1).expand_as(fields); });
  return at::cat(channels, -1);
}

}  // namespace ansatz::detail
