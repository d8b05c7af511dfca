#include <ansatz/models/operator_options.h>

#include <ansatz/core/error.h>
#include <ansatz/models/operator/layout.h>

#include <fmt/format.h>

#include <functional>
#include <numeric>

namespace ansatz {
namespace {

void require_within(const char* name, std::int64_t value, int low, int high) {
  if (value < low || value > high) {
    throw InputError(fmt::format("{} must be from {} to {}, not {}", name, low, high, value));
  }
}

void require_shape(const char* name, const KanOptions& kan, int outputs) {
  validate(kan);
  if (kan.inputs() != 2 || kan.shape.back().count() != outputs) {
    throw InputError(fmt::format("a KANO's {} must have 2 inputs and {} outputs", name, outputs));
  }
}

}  // namespace

void validate(const Continuation& continuation) {
  if (continuation.is_periodic()) return;
  require_within("a continuation's order", continuation.order, 1, 12);
  const bool is_gram = continuation.type == Continuation::Type::kGram;
  require_within("a continuation's points", continuation.points, 2, is_gram ? 200 : 10'000);
  if (continuation.points % 2 != 0) {
    throw InputError(fmt::format("a continuation's points must be even, not {}", continuation.points));
  }
}

void validate(const FnoOptions& options) {
  require_within("an FNO's number of axes", std::ssize(options.axes), 1, 3);
  require_within("an FNO's inputs", options.inputs, 0, 10'000);
  require_within("an FNO's outputs", options.outputs, 1, 10'000);
  require_within("an FNO's width", options.width, 1, 4096);
  require_within("an FNO's layers", options.layers, 1, 100);
  for (const FnoAxis& axis : options.axes) {
    require_within("an FNO's modes", axis.modes, 1, 1024);
    validate(axis.continuation);
  }
}

void validate(const KanoOptions& options) {
  require_shape("symbol", options.symbol, 2);
  if (options.activation) require_shape("activation", *options.activation, 1);
  if (!(options.bandwidth > 0)) throw InputError("a KANO's bandwidth must be positive");
}

std::int64_t parameter_count(const FnoOptions& options) {
  validate(options);
  std::int64_t count = 0;
  for (const detail::TensorLayout& tensor : detail::fno_layout(options)) {
    count += std::reduce(tensor.shape.begin(), tensor.shape.end(), std::int64_t{1}, std::multiplies());
  }
  return count;
}

std::int64_t parameter_count(const KanoOptions& options) {
  validate(options);
  return parameter_count(options.symbol) + (options.activation ? parameter_count(*options.activation) : 0);
}

}  // namespace ansatz
