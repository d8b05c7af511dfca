#include <ansatz/tools/tasks/fit/relations.h>

#include <ansatz/core/text.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/tools/tasks/common/kan_figures.h>
#include <ansatz/trainers/fit/model.h>
#include <ansatz/trainers/loop/training.h>
#include <ansatz/trainers/symbolic/relations/equation.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

// A report must stay readable.
constexpr std::size_t kMostDiagrams = 24;

std::string name_of(std::size_t relation) { return fmt::format("relation_{}", relation + 1); }

class RelationsTask : public Task {
 public:
  explicit RelationsTask(const Config& document) : experiment_(read_relations(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    std::vector<Property> properties{
        {"rows",
         fmt::format("{} to search, and {} held out", experiment_.training[0].size(), experiment_.held_out[0].size())},
        {"columns", quote_list(experiment_.names, "and")}};
    for (const std::string& warning : experiment_.warnings) properties.push_back({"warning", warning});
    return properties;
  }

  Outcome run(RunContext& context) override {
    bool interrupted = false;
    experiment_.options.go_on = [&] {
      interrupted = interrupted || (context.on_progress && !context.on_progress({.activity = "relations"}));
      return !interrupted;
    };
    std::vector<int> all(experiment_.names.size());
    std::iota(all.begin(), all.end(), 0);
    const Encoding encoding = encoding_of(all, 1);
    const RelationSearch search = find_relations(encoding.encode_inputs(experiment_.training),
                                                 encoding.encode_inputs(experiment_.held_out), experiment_.options);

    Outcome outcome;
    outcome.report.warnings = experiment_.warnings;
    outcome.summary = {{"parameters", Json::object()},
                       {"metrics", {{"relations", search.relations.size()}, {"complete_size", search.complete_size}}},
                       {"formulas", Json::object()},
                       {"relations", Json::array()},
                       {"device", "cpu"}};
    std::set<int> related;
    for (std::size_t k = 0; k < search.relations.size(); ++k) {
      report(search.relations[k], k, encoding, outcome);
      for (const int column : search.relations[k].columns()) related.insert(column);
    }
    std::erase_if(all, [&](int column) { return related.contains(column); });
    outcome.summary["unrelated"] = names_of(all);
    conclude(search, names_of(all), outcome.report);
    if (!related.empty()) {
      const std::vector<int> columns(related.begin(), related.end());
      context.keep_model(
          FitModel(encoding_of(columns, search.relations.size()), network_of(search.relations, columns)).store());
    }
    experiment_.options.go_on = nullptr;
    if (interrupted) outcome.status = Status::kInterrupted;
    outcome.report.details.push_back({.title = "Data", .properties = describe()});
    return outcome;
  }

 private:
  [[nodiscard]] std::vector<std::string> names_of(const std::vector<int>& columns) const {
    std::vector<std::string> names(columns.size());
    std::ranges::transform(columns, names.begin(), [&](int column) { return experiment_.names[column]; });
    return names;
  }

  // Targets of mean 0 and deviation 1 leave the outputs as they are.
  [[nodiscard]] Encoding encoding_of(const std::vector<int>& columns, std::size_t outputs) const {
    Dataset data{.x = pick(experiment_.training, columns), .y = Columns(outputs, {-1.0, 1.0})};
    append(data.x, pick(experiment_.held_out, columns));
    for (const std::string& name : names_of(columns)) data.inputs.push_back({.name = name});
    for (std::size_t k = 0; k < outputs; ++k) data.targets.push_back({.name = name_of(k)});
    return Encoding::fit(data);
  }

  void report(const Relation& relation, std::size_t position, const Encoding& encoding, Outcome& outcome) const {
    const std::string name = name_of(position);
    const std::vector<std::string> columns = names_of(relation.columns());
    Json entry{{"name", name}, {"columns", columns}, {"error", relation.error}};
    std::string title = fmt::format("f({}) = 0", fmt::join(columns, ", "));
    std::string text = fmt::format("among {}, with error {:.2g}", quote_list(columns, "and"), relation.error);
    if (const auto equation = experiment_.formulas ? find_equation(relation, experiment_, encoding) : std::nullopt) {
      title = equation->left + " = " + equation->right;
      text = fmt::format("{}, with error {:.2g}", title, equation->error);
      entry.update({{"formula", title}, {"formula_error", equation->error}});
      outcome.summary["formulas"][name] = title;
    } else if (experiment_.formulas) {
      text += "; no short formula was found";
    }
    outcome.summary["relations"].push_back(std::move(entry));
    outcome.report.answer.push_back({name, text});
    if (position >= kMostDiagrams) return;
    const Columns x = encoding.encode_inputs(experiment_.training);
    outcome.report.figures.push_back(
        kan_diagram(snapped_network(relation, x), pick(x, relation.columns()), {columns, {"0"}}, title, name));
  }

  void conclude(const RelationSearch& search, const std::vector<std::string>& unrelated, Report& report) const {
    if (search.relations.empty()) {
      report.answer.push_back({"relations", fmt::format("none found with an error below {:g}, so no model is saved",
                                                        experiment_.options.tolerance)});
    } else if (!unrelated.empty()) {
      report.answer.push_back({"in no relation", quote_list(unrelated, "and")});
    }
    report.answer.push_back({"searched", std::cmp_equal(search.complete_size, experiment_.names.size())
                                             ? "every set of columns"
                                             : fmt::format("every set of up to {}, and larger ones by elimination",
                                                           counted(search.complete_size, "column"))});
  }

  RelationExperiment experiment_;
};

}  // namespace

std::unique_ptr<Task> make_relations_task(const Config& document) { return std::make_unique<RelationsTask>(document); }

}  // namespace ansatz::detail
