#include <ansatz/trainers/symbolic/formula/judge.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-12;
constexpr double kPriceOfWord = 2.5;
constexpr double kPriceOfConstant = 5;
// More rows would buy a longer formula for a gain that nobody can see.
constexpr double kMostRowsThatCount = 1000;
constexpr int kLargestSize = 80;

struct WordCount {
  int words = 0;
  /// Numbers too long to be round.
  int constants = 0;
};

WordCount count_words(const std::string& text) {
  constexpr std::size_t kLongestRound = 4;
  const auto is_digit = [](unsigned char c) { return std::isdigit(c) != 0; };
  const auto in_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '.' || c >= 0x80; };
  WordCount count;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!in_word(text[i])) continue;
    const std::size_t first = i;
    const bool number = is_digit(text[first]);
    while (i < text.size() && (in_word(text[i]) || (number && text[i - 1] == 'e'))) ++i;
    ++count.words;
    if (number && i - first > kLongestRound) ++count.constants;
  }
  return count;
}

std::vector<std::size_t> nearest_rows(const Samples& samples) {
  std::vector<double> scales(samples.variables());
  std::ranges::transform(samples.all.x, scales.begin(), [](const auto& column) { return deviation_of(column); });
  std::vector<std::size_t> nearest(samples.rows());
  for (std::size_t row = 0; row < nearest.size(); ++row) {
    std::vector<double> distances(nearest.size());
    for (std::size_t k = 0; k < scales.size(); ++k) {
      if (scales[k] == 0) continue;
      const std::vector<double>& x = samples.all.x[k];
      for (std::size_t i = 0; i < x.size(); ++i) distances[i] += std::pow((x[i] - x[row]) / scales[k], 2);
    }
    // A row that was entered twice says nothing about the noise.
    std::ranges::replace(distances, 0.0, kInfinity);
    nearest[row] = std::ranges::min_element(distances) - distances.begin();
  }
  return nearest;
}

}  // namespace

Judge::Judge(const Samples& samples)
    : samples_(samples),
      rounding_(std::max(kRounding * root_mean_square(samples.all.y), std::numeric_limits<double>::min())) {
  consider("0");
  consider(fmt::format("{}", mean_of(std::span(samples.all.y).first(samples.training))));
}

double Judge::misfit_length(const std::vector<double>& predicted, const std::vector<double>& residuals) const {
  const auto rows = static_cast<double>(residuals.size());
  const double error = root_mean_square(residuals);
  const double size = root_mean_square(predicted);
  double least = 0;
  if (error > rounding_ && size > 0) {
    for (const double share : {0.5, 0.9, 0.99, 0.9999}) {
      double squares = 0;
      double logs = 0;
      for (std::size_t i = 0; i < residuals.size(); ++i) {
        const double variance = 1 - share + share * std::pow(predicted[i] / size, 2);
        squares += std::pow(residuals[i] / error, 2) / variance;
        logs += std::log(variance);
      }
      least = std::min(least, (std::log(squares / rows) + logs / rows) / 2);
    }
  }
  return std::min(rows, kMostRowsThatCount) * (std::log(std::max(error, rounding_)) + least);
}

void Judge::consider(const std::string& text) {
  const WordCount count = count_words(text);
  if (count.words > kLargestSize) return;
  const std::vector<double> predicted = samples_.values(text);
  const std::vector<double> residuals = samples_.residuals(predicted);
  JudgedFormula formula{.text = text,
                        .size = count.words,
                        .training_error = root_mean_square(std::span(residuals).first(samples_.training)),
                        .error = samples_.held_out_rms(residuals)};
  if (!std::isfinite(formula.training_error) || !std::isfinite(formula.error)) return;
  formula.length =
      misfit_length(predicted, residuals) + kPriceOfWord * count.words + kPriceOfConstant * count.constants;
  const auto place = std::ranges::lower_bound(formulas_, formula.size, {}, &JudgedFormula::size);
  if (place == formulas_.end() || place->size != formula.size) {
    formulas_.insert(place, std::move(formula));
  } else if (formula.length < place->length) {
    *place = std::move(formula);
  }
}

const JudgedFormula& Judge::best() const { return *std::ranges::min_element(formulas_, {}, &JudgedFormula::length); }

std::vector<std::string> Judge::leaders(std::size_t count) const {
  std::vector<std::string> texts;
  for (auto end = formulas_.end(); end != formulas_.begin() && texts.size() < count;) {
    end = std::ranges::min_element(formulas_.begin(), end, {}, &JudgedFormula::length);
    texts.push_back(end->text);
  }
  return texts;
}

std::vector<JudgedFormula> Judge::front() const {
  std::vector<JudgedFormula> front;
  for (const JudgedFormula& formula : formulas_) {
    if (front.empty() || &formula == &best() || std::max(formula.error, rounding_) < front.back().error)
      front.push_back(formula);
  }
  return front;
}

bool Judge::is_exact() const { return std::max(best().training_error, best().error) <= rounding_; }

bool Judge::looks_like_noise(const std::vector<double>& residuals) const {
  if (neighbours_.empty()) neighbours_ = nearest_rows(samples_);
  double agreement = 0;
  for (std::size_t i = 0; i < residuals.size(); ++i)
    agreement += (residuals[i] > 0) == (residuals[neighbours_[i]] > 0) ? 1 : -1;
  // Three deviations, if every pair is counted twice.
  return agreement < 3 * std::sqrt(2 * static_cast<double>(residuals.size()));
}

}  // namespace ansatz::detail
