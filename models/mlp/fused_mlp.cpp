// Each layer is taken a panel of neurons at a time, through the product and the activation, so that the arguments a
// never leave the first-level cache. The adjoint keeps only the values h and the slopes s.
#include <ansatz/models/mlp/activation_kernels.h>
#include <ansatz/models/mlp/activation_programs.h>
#include <ansatz/models/mlp/dense_kernels.h>
#include <ansatz/models/mlp/fused_mlp.h>

#include <algorithm>
#include <array>
#include <utility>

namespace ansatz::detail {
namespace {

class JetBuffer {
 public:
  JetBuffer(int components, int features)
      : lanes_(static_cast<std::size_t>(components) * features), features_(features) {}

  Lanes* data() { return lanes_.data(); }
  BlockJets from(int feature) { return {.data = data() + feature, .stride = features_}; }

 private:
  std::vector<Lanes> lanes_;
  int features_;
};

class FusedMlp final : public FusedJets {
 public:
  FusedMlp(const MlpOptions& options, std::vector<double> fourier_matrix, const JetBasis& basis)
      : layers_(dense_layers(options)),
        components_(basis.size()),
        inputs_(options.inputs),
        frequencies_(options.fourier_features),
        fourier_matrix_(std::move(fourier_matrix)),
        activation_(options.activation),
        activation_program_(activation_program(basis, activation_)),
        activation_adjoint_(activation_adjoint_program(basis)),
        features_(components_, 2 * frequencies_),
        panels_(components_, 3 * kPanel) {
    if (frequencies_ > 0) {
      fourier_program_ = activation_program(basis, Activation::kSine);
      fourier_adjoint_ = fourier_adjoint_program(basis);
    }
    for (const DenseLayer& layer : layers_) gradients_.emplace_back(layer, components_);
    for (const int width : options.hidden) {
      values_.emplace_back(components_, width);
      slopes_.emplace_back(components_, width);
    }
    const std::size_t widest = std::ranges::max(layers_, {}, &DenseLayer::inputs).inputs;
    for (auto& adjoint : adjoints_) adjoint.resize(components_ * widest);
  }

  void bind(const double* parameters) override {
    parameters_ = parameters;
    for (DenseGradient& gradient : gradients_) gradient.clear();
  }

  void forward(const Lanes* input, Lanes* output) override {
    input_ = input;
    if (frequencies_ > 0) {
      // The cosines are the slopes of the sines.
      activate(fourier_matrix(), nullptr, input, Activation::kSine, fourier_program_, features_.from(0),
               features_.from(frequencies_));
    }
    const std::size_t last = layers_.size() - 1;
    for (std::size_t layer = 0; layer < last; ++layer) {
      activate(weights(layer), biases(layer), input_of(layer), activation_, activation_program_, values_[layer].from(0),
               slopes_[layer].from(0));
    }
    affine(weights(last), biases(last), input_of(last), {.data = output, .stride = layers_[last].outputs}, components_);
  }

  void backward(const Lanes* output_adjoint, Lanes* input_adjoint) override {
    sweep_back(output_adjoint, input_adjoint,
               [&](std::size_t layer, const Lanes* adjoint) { gradients_[layer].add_block(input_of(layer), adjoint); });
  }

  void backward_rows(const Lanes* output_adjoint, Lanes* input_adjoint, const JacobianRows& rows) override {
    sweep_back(output_adjoint, input_adjoint, [&](std::size_t layer, const Lanes* adjoint) {
      write_jacobian_rows(layers_[layer], input_of(layer), adjoint, components_, rows);
    });
  }

  void add_gradient_to(double* gradient) const override {
    for (const DenseGradient& part : gradients_) part.add_to(gradient);
  }

 private:
  [[nodiscard]] Matrix weights(std::size_t layer) const {
    const auto& [inputs, outputs, offset] = layers_[layer];
    return {.data = parameters_ + offset, .rows = outputs, .columns = inputs, .row_stride = inputs};
  }
  [[nodiscard]] const double* biases(std::size_t layer) const { return parameters_ + layers_[layer].bias_offset(); }
  [[nodiscard]] Matrix fourier_matrix() const {
    return {.data = fourier_matrix_.data(), .rows = frequencies_, .columns = inputs_, .row_stride = inputs_};
  }
  const Lanes* input_of(std::size_t layer) {
    if (layer > 0) return values_[layer - 1].data();
    return frequencies_ > 0 ? features_.data() : input_;
  }

  /// The jets of sigma(W x + b) and of its slope.
  void activate(const Matrix& matrix, const double* bias, const Lanes* x, Activation activation,
                const JetProgram& program, BlockJets values, BlockJets slopes) {
    for (int row = 0; row < matrix.rows; row += kPanel) {
      const Matrix panel = matrix.panel(row);
      const ActivationJets jets{panels_.from(0), values.from(row), slopes.from(row), panels_.from(kPanel),
                                panels_.from(2 * kPanel)};
      affine(panel, bias != nullptr ? bias + row : nullptr, x, jets[0], components_);
      activate_values(activation, jets, panel.rows);
      run_program(program, jets, panel.rows);
    }
  }

  /// Calls visit(layer, adjoint of its W x + b), from the last layer to the first.
  template <class Visit>
  void sweep_back(const Lanes* adjoint, Lanes* input_adjoint, const Visit& visit) {
    for (std::size_t layer = layers_.size() - 1; layer > 0; --layer) {
      visit(layer, adjoint);
      const Matrix transposed = weights(layer).transposed();
      const BlockJets next{.data = adjoints_[layer % 2].data(), .stride = transposed.rows};
      for (int row = 0; row < transposed.rows; row += kPanel) {
        const Matrix panel = transposed.panel(row);
        const BlockJets part = next.from(row);
        affine(panel, nullptr, adjoint, part, components_);
        run_program(activation_adjoint_, std::array{part, part, slopes_[layer - 1].from(row)}, panel.rows);
      }
      adjoint = next.data;
    }
    visit(0, adjoint);
    if (input_adjoint != nullptr) pull_to_input(adjoint, {.data = input_adjoint, .stride = inputs_});
  }

  /// From the adjoint of the first layer's W x + b.
  void pull_to_input(const Lanes* adjoint, BlockJets input_adjoint) {
    if (frequencies_ == 0) {
      affine(weights(0).transposed(), nullptr, adjoint, input_adjoint, components_);
      return;
    }
    const BlockJets waves{.data = adjoints_[0].data(), .stride = layers_[0].inputs};
    const BlockJets phases{.data = adjoints_[1].data(), .stride = frequencies_};
    affine(weights(0).transposed(), nullptr, adjoint, waves, components_);
    const std::array jets{phases, waves, waves.from(frequencies_), features_.from(0), features_.from(frequencies_)};
    run_program(fourier_adjoint_, jets, frequencies_);
    affine(fourier_matrix().transposed(), nullptr, phases.data, input_adjoint, components_);
  }

  std::vector<DenseLayer> layers_;
  int components_;
  int inputs_;
  int frequencies_;
  std::vector<double> fourier_matrix_;
  Activation activation_;
  JetProgram activation_program_;
  JetProgram activation_adjoint_;
  JetProgram fourier_program_;
  JetProgram fourier_adjoint_;

  const double* parameters_ = nullptr;
  const Lanes* input_ = nullptr;
  JetBuffer features_;  ///< The sines, then the cosines.
  JetBuffer panels_;    ///< One panel each of a, p and q.
  std::vector<JetBuffer> values_;
  std::vector<JetBuffer> slopes_;
  std::array<std::vector<Lanes>, 2> adjoints_;  ///< Layers take turns.
  std::vector<DenseGradient> gradients_;
};

}  // namespace

std::unique_ptr<FusedJets> make_fused_mlp(const MlpOptions& options, std::vector<double> fourier_matrix,
                                          const JetBasis& basis) {
  return std::make_unique<FusedMlp>(options, std::move(fourier_matrix), basis);
}

}  // namespace ansatz::detail
