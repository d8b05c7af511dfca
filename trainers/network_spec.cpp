#include <ansatz/trainers/network_spec.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/random.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

constexpr Range kWidths{1, 100'000};

}  // namespace

int NetworkSpec::highest_order() const { return options.activation == Activation::kRelu ? 1 : kHighestOrder; }

NetworkSpec read_network(const std::string& name, const Setting& setting, const MlpOptions& defaults) {
  static_cast<void>(setting.choice_or<int>("type", 0, {{"mlp", 0}}));
  setting.allow({"type", "hidden", "activation", "initialization", "frequency", "fourier_features", "fourier_scale",
                 "output_gain", "inputs", "outputs"});
  MlpOptions options = defaults;
  options.hidden.clear();
  for (const Setting& width :
       setting.member_or("hidden", fmt::format("[{}]", fmt::join(defaults.hidden, ","))).items()) {
    options.hidden.push_back(static_cast<int>(width.integer(kWidths)));
  }
  options.activation = setting.choice_or<Activation>("activation", defaults.activation,
                                                     {{"tanh", Activation::kTanh},
                                                      {"silu", Activation::kSilu},
                                                      {"gelu", Activation::kGelu},
                                                      {"sine", Activation::kSine},
                                                      {"relu", Activation::kRelu}});
  options.initialization = setting.choice_or<MlpInitialization>("initialization", defaults.initialization,
                                                                {{"auto", MlpInitialization::kAutomatic},
                                                                 {"lecun", MlpInitialization::kLecun},
                                                                 {"glorot", MlpInitialization::kGlorot},
                                                                 {"he", MlpInitialization::kHe},
                                                                 {"siren", MlpInitialization::kSiren}});
  if (options.activation == Activation::kSine || options.initialization == MlpInitialization::kSiren ||
      setting.has("frequency")) {
    options.frequency = setting.number_or("frequency", defaults.frequency, kPositive);
  }
  options.fourier_features = static_cast<int>(setting.integer_or("fourier_features", 0, {0, kWidths.high}));
  if (options.fourier_features > 0 || setting.has("fourier_scale")) {
    options.fourier_scale = setting.number_or("fourier_scale", defaults.fourier_scale, kPositive);
  }
  options.output_gain = setting.number_or("output_gain", defaults.output_gain, kNonNegative);
  options.inputs = static_cast<int>(setting.integer_or("inputs", defaults.inputs, kWidths));
  options.outputs = static_cast<int>(setting.integer_or("outputs", defaults.outputs, kWidths));
  options.seed = RandomStream(defaults.seed, "network " + name).bits();
  return {name, options};
}

}  // namespace ansatz::detail
