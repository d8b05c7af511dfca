#include <ansatz/trainers/symbolic/formula/hall_of_fame.h>

#include <ansatz/models/symbolic/notation.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

// A text spells out its round numbers and powers, so a word is less than a unit of complexity. A fitted constant adds
// two words more, since it can mimic more.
constexpr double kComplexityOfWord = 0.7;
constexpr int kWordsOfConstant = 2;
// More rows would buy a longer formula for a gain that nobody can see.
constexpr std::size_t kMostRowsThatCount = 1000;
// Nobody would read a longer one, and the local search would be slow to start from it.
constexpr int kLargestSize = 80;

}  // namespace

HallOfFame::HallOfFame(const Samples& samples)
    : samples_(samples), size_(std::max(root_mean_square(samples.all.y), std::numeric_limits<double>::min())) {
  consider("0");
  consider(fmt::format("{}", mean_of(std::span(samples.all.y).first(samples.training))));
}

void HallOfFame::consider(const std::string& text) {
  const algebra::WordCount count = algebra::count_words(text);
  if (count.words > kLargestSize) return;
  const std::vector<double> predicted = samples_.values(text);
  const std::vector<double> residuals = samples_.residuals(predicted);
  JudgedFormula formula{.text = text,
                        .size = count.words,
                        .training_error = root_mean_square(std::span(residuals).first(samples_.training)),
                        .error = samples_.held_out_rms(residuals)};
  if (!std::isfinite(formula.training_error) || !std::isfinite(formula.error)) return;
  const double error = std::max(likeliest_noise(predicted, residuals).error / size_, kExactError);
  formula.length =
      description_length(error * error, kComplexityOfWord * (count.words + kWordsOfConstant * count.constants),
                         static_cast<double>(std::min(samples_.rows(), kMostRowsThatCount)));
  const auto place = std::ranges::lower_bound(formulas_, formula.size, {}, &JudgedFormula::size);
  if (place == formulas_.end() || place->size != formula.size) {
    formulas_.insert(place, std::move(formula));
  } else if (formula.length < place->length) {
    *place = std::move(formula);
  }
}

const JudgedFormula& HallOfFame::best() const {
  return *std::ranges::min_element(formulas_, {}, &JudgedFormula::length);
}

std::vector<std::string> HallOfFame::leaders(std::size_t count) const {
  std::vector<std::string> texts;
  for (auto end = formulas_.end(); end != formulas_.begin() && texts.size() < count;) {
    end = std::ranges::min_element(formulas_.begin(), end, {}, &JudgedFormula::length);
    texts.push_back(end->text);
  }
  return texts;
}

std::vector<JudgedFormula> HallOfFame::front() const {
  std::vector<JudgedFormula> front;
  for (const JudgedFormula& formula : formulas_) {
    if (front.empty() || &formula == &best() || std::max(formula.error, kExactError * size_) < front.back().error)
      front.push_back(formula);
  }
  return front;
}

bool HallOfFame::is_exact() const { return detail::is_exact(std::max(best().training_error, best().error), size_); }

bool HallOfFame::leaves_noise() const {
  if (!noise_test_) noise_test_.emplace(samples_.all.x, samples_.rows());
  return noise_test_->passes(samples_.residuals(samples_.values(best().text)));
}

}  // namespace ansatz::detail
