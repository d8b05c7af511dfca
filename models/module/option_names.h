#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/mlp_options.h>

namespace ansatz::detail {

inline const Choices<Activation>& activation_names() {
  using enum Activation;
  static const Choices<Activation> kNames{
      {"tanh", kTanh}, {"silu", kSilu}, {"gelu", kGelu}, {"sine", kSine}, {"relu", kRelu}};
  return kNames;
}

}  // namespace ansatz::detail
