// The verdict on an answer whose error has been estimated.
#pragma once

#include <ansatz/core/check.h>
#include <ansatz/trainers/pinn/finish/error_estimate.h>

#include <optional>
#include <vector>

namespace ansatz::detail {

/// What the answer is. Networks have stalled if their loss had stopped falling.
enum class Answerer : std::uint8_t { kSplines, kNetworks, kStalledNetworks };

/// Whether the error is small, and the solution unique. `accuracy` is as in PinnExperiment.
std::vector<Check> error_checks(const ErrorEstimate& estimate, std::optional<double> accuracy, Answerer answerer);

/// The value with no more digits than an absolute error supports, and with at most 15.
std::string supported_digits(double value, double error);

}  // namespace ansatz::detail
