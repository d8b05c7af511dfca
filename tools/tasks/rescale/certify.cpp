#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/blame.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/sheet.h>
#include <ansatz/solvers/certify.h>
#include <ansatz/solvers/certify/decimal.h>

#include <fmt/format.h>

#include <optional>

namespace ansatz::detail {
namespace {

using certify::Bounds;
using certify::IntervalMatrix;

// The proof is dense: its time grows like the cube of the rows.
constexpr std::size_t kLargestMatrix = 8000;

// A document keeps the digits of its integers, but of any other number only the nearest double.
Bounds read_number(const Config& config) {
  const double nearest = config.number();
  return config.json().is_number_integer() ? certify::enclose(nearest) : enclose_rounded(nearest);
}

Bounds read_fraction(const Config& config) {
  const std::string text = config.text();
  const std::size_t stroke = text.find('/');
  const auto part = [](const std::string& digits) {
    return enclose_decimal(digits, Config::parse(digits, "").number());
  };
  try {
    return stroke == std::string::npos ? part(text)
                                       : certify::enclose(part(text.substr(0, stroke)), part(text.substr(stroke + 1)));
  } catch (const InputError&) {
    config.fail(R"(expected a number, a fraction such as "1/3", or [lower, upper], not )" + quote(text));
  }
}

// A number, a fraction "p/q", or [lower, upper].
Bounds read_entry(const Config& config) {
  if (config.is_text()) return read_fraction(config);
  if (!config.is_list() || config.items().size() != 2) return read_number(config);
  const std::vector<Config> ends = config.items();
  if (ends[0].number() > ends[1].number()) config.fail("the lower end is above the upper one");
  return {read_number(ends[0]).lower, read_number(ends[1]).upper};
}

IntervalMatrix fill(const Config& place, std::size_t size, const std::function<std::vector<Bounds>(int)>& line) {
  if (size > kLargestMatrix)
    place.fail(fmt::format("the matrix has {} rows, and the limit is {}", size, kLargestMatrix));
  const auto n = static_cast<int>(size);
  IntervalMatrix matrix{Eigen::MatrixXd(n, n), Eigen::MatrixXd(n, n)};
  for (int i = 0; i < n; ++i) {
    const std::vector<Bounds> entries = line(i);
    if (entries.size() != size)
      place.fail(fmt::format("the matrix is {} by {}, but must be square; a table needs a line of names", size,
                             entries.size()));
    for (int j = 0; j < n; ++j) {
      matrix.lower(i, j) = entries[j].lower;
      matrix.upper(i, j) = entries[j].upper;
    }
  }
  return matrix;
}

IntervalMatrix read_matrix(const Config& config) {
  if (config.is_object() && config.has("file")) {
    config.allow({"file"});
    const std::unique_ptr<Sheet> sheet = read_sheet(config["file"].file());
    return fill(config, sheet->names().size(), [&](int column) {
      std::vector<Bounds> entries;
      for (std::size_t row = 0; const double value : sheet->numbers(column, MissingCells::kNaNUnlessFinite))
        entries.push_back(enclose_decimal(sheet->text(row++, column), value));
      return entries;
    });
  }
  if (config.is_list() || config.has("entries")) {
    if (!config.is_list()) config.allow({"entries"});
    const std::vector<Config> rows = (config.is_list() ? config : config["entries"]).items();
    return fill(config, rows.size(), [&](int row) {
      std::vector<Bounds> entries;
      for (const Config& item : rows[row].items()) entries.push_back(read_entry(item));
      return entries;
    });
  }
  config.allow({"type", "modes", "damping", "entries", "file"});
  static_cast<void>(config["type"].choice<int>({{"hou_li_damping", 0}}));
  return certify::hou_li_damping(static_cast<int>(config.integer_or("modes", 200, {1, kLargestMatrix / 2.0})),
                                 read_entry(config.member_or("damping", "0.16")));
}

class CertifyTask : public Task {
 public:
  explicit CertifyTask(const Config& document)
      : is_lemma_(document["matrix"].is_object() && document["matrix"].has("type")) {
    document.allow({"task", "title", "matrix", "claim"});
    matrix_ = read_matrix(document["matrix"]);
    if (document.has("claim")) claim_ = read_entry(document["claim"]);
    blaming(document["matrix"], [&] { certify::validate(matrix_); });
  }

  [[nodiscard]] std::vector<Property> describe() const override {
    return {{"rows", std::to_string(matrix_.lower.rows())}};
  }

  Outcome run(RunContext& /*context*/) override {
    const Bounds bounds = certify::least_eigenvalue(matrix_);
    Outcome outcome;
    outcome.summary = {
        {"parameters", Json::object()},
        {"formulas", Json::object()},
        {"device", "cpu"},
        {"metrics",
         {{"lower_bound", bounds.lower}, {"upper_bound", bounds.upper}, {"positive_definite", bounds.lower > 0}}}};
    // A double's shortest decimal may lie on either side of it, but never beyond its neighbours.
    const Bounds printed{certify::enclose(bounds.lower).lower, certify::enclose(bounds.upper).upper};
    outcome.report.answer = {{"least eigenvalue", fmt::format("in [{}, {}]", printed.lower, printed.upper)},
                             {"positive definite", verdict(bounds, {0, 0})}};
    if (is_lemma_) {
      // The thesis bounds the modes beyond N by 2/N.
      const Bounds tail = certify::enclose({4, 4}, certify::enclose(static_cast<double>(matrix_.lower.rows())));
      outcome.summary["metrics"]["covers_tail"] = bounds.lower > tail.upper;
      outcome.report.answer.push_back(
          {fmt::format("above the tail's 2/N = {:.4g}", tail.upper), verdict(bounds, tail)});
    }
    if (claim_) {
      outcome.report.checks.push_back(
          {"The claim holds", fmt::format("that it is above {:.12g} is {}", claim_->upper, verdict(bounds, *claim_)),
           bounds.lower > claim_->upper});
    }
    return outcome;
  }

 private:
  static std::string verdict(Bounds value, Bounds threshold) {
    if (value.lower > threshold.upper) return "proved";
    return value.upper <= threshold.lower ? "disproved" : "not decided";
  }

  bool is_lemma_;
  IntervalMatrix matrix_;
  std::optional<Bounds> claim_;
};

}  // namespace

std::unique_ptr<Task> make_certify_task(const Config& document) { return std::make_unique<CertifyTask>(document); }

}  // namespace ansatz::detail
