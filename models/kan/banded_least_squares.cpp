#include <ansatz/models/kan/banded_least_squares.h>

#include <cmath>

namespace ansatz::detail {

BandedLeastSquares::BandedLeastSquares(int unknowns, int bandwidth, int sides)
    : unknowns_(unknowns),
      bandwidth_(bandwidth),
      sides_(sides),
      triangle_(unknowns_ * bandwidth_),
      targets_(unknowns_ * sides_) {}

void BandedLeastSquares::add_row(int first, std::span<double> entries, std::span<double> targets) {
  for (std::size_t column = 0; column < bandwidth_; ++column) {
    if (entries[column] == 0) continue;
    double* pivot = &triangle_[(first + column) * bandwidth_];
    const double length = std::hypot(*pivot, entries[column]);
    const double cosine = *pivot / length;
    const double sine = entries[column] / length;
    const auto rotate = [=](double* kept, std::span<double> incoming) {
      for (std::size_t i = 0; i < incoming.size(); ++i) {
        const double old = kept[i];
        kept[i] = cosine * old + sine * incoming[i];
        incoming[i] = cosine * incoming[i] - sine * old;
      }
    };
    rotate(pivot, entries.subspan(column));
    rotate(&targets_[(first + column) * sides_], targets);
  }
}

std::vector<double> BandedLeastSquares::solve() const {
  std::vector<double> solution = targets_;
  for (std::size_t row = unknowns_; row-- > 0;) {
    const double* entries = &triangle_[row * bandwidth_];
    for (std::size_t side = 0; side < sides_; ++side) {
      double& value = solution[row * sides_ + side];
      for (std::size_t j = 1; j < bandwidth_ && row + j < unknowns_; ++j) {
        value -= entries[j] * solution[(row + j) * sides_ + side];
      }
      value /= entries[0];
    }
  }
  return solution;
}

}  // namespace ansatz::detail
