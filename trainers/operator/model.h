// A neural operator with all that is needed to evaluate it.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/array.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/operator/spec.h>

#include <filesystem>
#include <memory>
#include <mutex>

namespace at {
class Tensor;
}  // namespace at

namespace c10 {
struct TensorOptions;
}  // namespace c10

namespace ansatz::detail {

class OperatorNetwork;
class OperatorProgram;
class Interpolator;

/// What a model file says of an operator, beside its tensors.
struct OperatorDescription {
  /// Throws InputError.
  explicit OperatorDescription(const Config& document);

  /// Null without a domain.
  std::shared_ptr<OperatorFormulas> formulas;
  OperatorSpec spec;
};

/// The fields; or none, if they are just the network's outputs. `formulas` may be null.
std::vector<Expr> constrained_fields(const OperatorFormulas* formulas);

/// An axis without positions keeps those of the grid.
Interpolator grid_interpolator(const OperatorFormulas& formulas, const OperatorSpec& spec,
                               const std::vector<std::int64_t>& grid, const c10::TensorOptions& options,
                               const std::vector<at::Tensor>& positions, bool scattered);

class OperatorModel {
 public:
  /// `formulas` is null without a domain. The document has its defaults filled in.
  OperatorModel(const Config& document, std::shared_ptr<OperatorFormulas> formulas, OperatorSpec spec,
                const Compute& compute);
  /// The result computes in float64 on the CPU. Throws InputError.
  static OperatorModel restore(const TensorFile& file);
  [[nodiscard]] TensorFile store() const;
  /// Takes the weights and the normalisers. Throws InputError if they do not fit.
  void copy_from(const TensorFile& file) const;

  /// The JSON of an OperatorDescription.
  [[nodiscard]] const std::string& description() const { return description_; }
  [[nodiscard]] const OperatorSpec& spec() const { return spec_; }
  [[nodiscard]] OperatorFormulas* formulas() const { return formulas_.get(); }
  [[nodiscard]] OperatorNetwork& network() const { return *network_; }

  /// The fields, with their constraints. Both are normalised, and [sample, grid..., channel].
  [[nodiscard]] at::Tensor forward(const at::Tensor& inputs, const at::Tensor& scales) const;
  /// With formulas; as grid_interpolator.
  [[nodiscard]] Interpolator interpolator(const std::vector<std::int64_t>& grid,
                                          const std::vector<at::Tensor>& positions, bool scattered = false) const;

  /// Both are [sample, channel, grid...], without the channel if there is one. Throws InputError.
  [[nodiscard]] Array predict(const Array& inputs, double scale = 1) const;
  /// For a family of parameters alone: formulas at points, with a column for each coordinate and ranged parameter.
  [[nodiscard]] Columns evaluate(const std::vector<std::string>& formulas, const Columns& points) const;

 private:
  struct Grids;

  [[nodiscard]] std::shared_ptr<const Interpolator> interpolator_on(const std::vector<std::int64_t>& grid) const;

  std::string description_;
  std::shared_ptr<OperatorFormulas> formulas_;
  OperatorSpec spec_;
  Compute compute_;
  std::shared_ptr<OperatorNetwork> network_;
  /// Null if the fields are the network's outputs.
  std::shared_ptr<const OperatorProgram> constraints_;
  /// Where the constraints have been evaluated.
  std::shared_ptr<Grids> grids_;
  /// Compiling adds to the graph of the formulas, so it takes turns; running does not.
  std::shared_ptr<std::mutex> compiling_ = std::make_shared<std::mutex>();
};

/// From a user's [sample, channel, grid...] or [sample, grid...] to [sample, grid..., channel]. Throws InputError
/// for another number of axes, or a value that is not finite.
at::Tensor channels_last(const Array& array, std::size_t dimensions);

/// So many samples at a time keep an evaluation's memory small.
std::int64_t samples_per_chunk(const OperatorSpec& spec, const at::Tensor& inputs);

}  // namespace ansatz::detail
