// The words for the options' choices, in experiment files and in saved modules.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/operator_options.h>

#include <algorithm>

namespace ansatz::detail {

/// `kAutomatic` has no word for a KAN's extension and initialisation, since experiments always say which they mean.
template <class Enum>
const Choices<Enum>& option_names();

template <class Enum>
const std::string& word_for(Enum value, const Choices<Enum>& choices = option_names<Enum>()) {
  return std::ranges::find(choices, value, &Choices<Enum>::value_type::second)->first;
}

template <>
inline const Choices<Activation>& option_names() {
  using enum Activation;
  static const Choices<Activation> kNames{
      {"tanh", kTanh}, {"silu", kSilu}, {"gelu", kGelu}, {"sine", kSine}, {"relu", kRelu}};
  return kNames;
}

template <>
inline const Choices<MlpInitialization>& option_names() {
  using enum MlpInitialization;
  static const Choices<MlpInitialization> kNames{
      {"auto", kAutomatic}, {"lecun", kLecun}, {"glorot", kGlorot}, {"he", kHe}, {"siren", kSiren}};
  return kNames;
}

template <>
inline const Choices<SplineExtension>& option_names() {
  using enum SplineExtension;
  static const Choices<SplineExtension> kNames{{"polynomial", kPolynomial}, {"linear", kLinear}, {"zero", kZero}};
  return kNames;
}

template <>
inline const Choices<SplineEnds>& option_names() {
  using enum SplineEnds;
  static const Choices<SplineEnds> kNames{
      {"polynomial", kPolynomial}, {"constant", kConstant}, {"periodic", kPeriodic}};
  return kNames;
}

template <>
inline const Choices<KanBase>& option_names() {
  using enum KanBase;
  static const Choices<KanBase> kNames{{"silu", kSilu}, {"identity", kIdentity}, {"none", kNone}};
  return kNames;
}

template <>
inline const Choices<KanInitialization>& option_names() {
  using enum KanInitialization;
  static const Choices<KanInitialization> kNames{{"thesis", kThesis},
                                                 {"lecun", kLecun},
                                                 {"glorot", kGlorot},
                                                 {"power_law", kPowerLaw},
                                                 {"unit_variance", kUnitVariance}};
  return kNames;
}

template <>
inline const Choices<Continuation::Type>& option_names() {
  using enum Continuation::Type;
  static const Choices<Continuation::Type> kNames{
      {"gram", kGram}, {"legendre", kLegendre}, {"zeros", kZeros}, {"none", kNone}};
  return kNames;
}

}  // namespace ansatz::detail
