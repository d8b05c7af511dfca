#include <ansatz/tools/tasks/run/sweep.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/random.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/tasks/run/prepare.h>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace ansatz::detail {
namespace {

// Every run is read before the first begins, and more are most likely a mistake in `over`.
constexpr std::size_t kMostRuns = 1000;
// Of a run's folder, so that whole paths stay short.
constexpr std::size_t kLongestStem = 48;

// A key of the experiment, and the place in the sweep that holds its value, or its list of values.
struct Change {
  std::string key;
  Config value;
};
using Changes = std::vector<Change>;

struct Case {
  std::string name;
  Changes set;
  Changes over;
};

// "a[0].b" becomes "a.0.b".
std::string dotted(std::string path) {
  std::erase(path, ']');
  std::ranges::replace(path, '[', '.');
  return path;
}

void add_changes(const Config& owner, const char* member, Changes& changes) {
  if (!owner.has(member)) return;
  for (const auto& [key, value] : owner[member].members()) {
    if (key.find('=') != std::string::npos) value.fail("expected a key's path, such as `stages.0.steps`");
    changes.push_back({dotted(key), value});
  }
}

void require_sound(const Case& sweep_case) {
  std::set<std::string> keys;
  for (const Changes* changes : {&sweep_case.over, &sweep_case.set}) {
    for (const auto& [key, value] : *changes) {
      if (!keys.insert(key).second) value.fail(quote(key) + " is changed twice in one case; keep one of the two");
    }
  }
  for (const Change& change : sweep_case.over) {
    if (change.value.items().empty()) change.value.fail("expected at least one value");
    std::set<std::string> seen;
    for (const Config& value : change.value.items()) {
      // 1 and 1.0 are the same value.
      const std::string text =
          value.json().is_number_float() ? fmt::format("{}", value.number()) : compact_json(value.json());
      if (!seen.insert(text).second) value.fail("this value is already in the list");
    }
  }
}

std::vector<Case> read_cases(const Config& sweep) {
  Case shared;
  add_changes(sweep, "over", shared.over);
  std::vector<Case> cases;
  if (sweep.has("cases")) {
    for (const auto& [name, config] : sweep["cases"].members()) {
      if (name.empty()) sweep["cases"].fail("every case needs a name");
      config.allow({"set", "over"});
      Case& added = cases.emplace_back(shared);
      added.name = name;
      add_changes(config, "set", added.set);
      add_changes(config, "over", added.over);
    }
  } else if (!shared.over.empty()) {
    cases.push_back(shared);
  }
  if (cases.empty()) sweep.fail(R"(expected `cases` or `over`, as in "over": {"seed": [0, 1, 2]})");

  double runs = 0;
  for (Case& sweep_case : cases) {
    require_sound(sweep_case);
    std::ranges::stable_partition(sweep_case.over, [](const Change& change) { return change.key != "seed"; });
    double combinations = 1;
    for (const Change& change : sweep_case.over) combinations *= static_cast<double>(change.value.json().size());
    runs += combinations;
  }
  if (runs > kMostRuns) sweep.fail(fmt::format("these are {} runs, and a sweep may have {}", runs, kMostRuns));
  return cases;
}

// The last key varies fastest.
std::vector<Changes> combinations(const Changes& lists) {
  std::vector<Changes> all(1);
  for (const Change& list : lists) {
    std::vector<Changes> longer;
    for (const Changes& start : all) {
      for (const Config& value : list.value.items()) longer.emplace_back(start).push_back({list.key, value});
    }
    all = std::move(longer);
  }
  return all;
}

// The key along which the case's curves run: x if that is swept, and otherwise the last but for the seed.
const Change* followed(const Case& sweep_case, const std::string& x) {
  const Change* last = nullptr;
  for (const Change& change : sweep_case.over) {
    if (change.key == x) return &change;
    if (change.key != "seed") last = &change;
  }
  return last;
}

bool holds_numbers(const Change& list) { return std::ranges::all_of(list.value.items(), &Config::is_number); }

std::string default_x(const std::vector<Case>& cases) {
  const Change* first = followed(cases.front(), "");
  const auto follows_it = [first](const Case& sweep_case) {
    const Change* own = followed(sweep_case, "");
    return own != nullptr && own->key == first->key && holds_numbers(*own);
  };
  return first != nullptr && std::ranges::all_of(cases, follows_it) ? first->key : "metrics.parameters";
}

std::string name_of(std::string name, const Changes& values, const std::set<std::string>& left_out = {}) {
  for (const auto& [key, value] : values) {
    if (!left_out.contains(key))
      name += fmt::format("{}{}={}", name.empty() ? "" : ", ", key, compact_json(value.json()));
  }
  return name;
}

std::string folder_for(const std::string& name) {
  std::string stem;
  for (const char c : name) {
    if ((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9')) {
      stem += c;
    } else if (!stem.empty() && stem.back() != '_') {
      stem += '_';
    }
  }
  stem.resize(std::min(stem.size(), kLongestStem));
  if (!stem.empty() && stem.back() != '_') stem += '_';
  return fmt::format("{}{:08x}", stem, RandomStream(0, name).bits() >> 32);
}

void apply(Changes changes, const Config& document) {
  // An object goes in before the keys inside it.
  std::ranges::stable_sort(changes, {}, [](const Change& change) { return std::ranges::count(change.key, '.'); });
  for (const auto& [key, value] : changes) {
    try {
      document.set(key, value.json());
    } catch (const InputError& error) {
      value.fail(error.what());
    }
  }
}

SweepRun make_run(const Sweep& sweep, const Case& sweep_case, const Changes& values) {
  const std::string name = name_of(sweep_case.name, values);
  Json base = sweep.document.json();
  base.erase("sweep");
  base.erase("title");
  const Config document =
      Config::parse(compact_json(base), fmt::format("{}, run {}", sweep.document.where(), quote(name)),
                    sweep.document["sweep"]["paths_from"].text());
  document.attachments() = sweep.document.attachments();
  Changes changes = sweep_case.set;
  changes.insert(changes.end(), values.begin(), values.end());
  apply(changes, document);

  Json swept = Json::object();
  for (const auto& [key, value] : values) swept[key] = value.json();
  const Change* along = followed(sweep_case, sweep.x);
  return {.name = name,
          .case_name = sweep_case.name,
          .point = sweep.x == "seed" ? name : name_of(sweep_case.name, values, {"seed"}),
          .curve = name_of(sweep_case.name, values, {"seed", along != nullptr ? along->key : ""}),
          .values = swept,
          .folder = folder_for(name),
          .document = document,
          .properties = prepare(document, sweep.title + ": " + name)->describe()};
}

void link_runs(std::vector<SweepRun>& runs) {
  std::map<std::pair<std::string, std::string>, std::optional<std::size_t>> latest;
  for (std::size_t i = 0; i < runs.size(); ++i)
    runs[i].predecessor = std::exchange(latest[{runs[i].curve, compact_json(runs[i].values.value("seed", Json()))}], i);
}

}  // namespace

Sweep read_sweep(const Config& document, const std::string& name) {
  const Config config = document["sweep"];
  config.allow({"cases", "over", "x", "y", "paths_from", "continue"});
  const std::vector<Case> cases = read_cases(config);
  Sweep sweep{.document = document,
              .title = document.text_or("title", name),
              .x = dotted(config.text_or("x", default_x(cases)))};
  if (config.has("y")) {
    for (const Config& y : one_or_many(config["y"])) sweep.y.push_back(dotted(y.text()));
  }
  const bool continues = config.has("continue") && config["continue"].boolean();
  if (continues && document["task"].text() != "pinn")
    config["continue"].fail("only a `pinn` run can start from another");
  // Made absolute, so that the copy in the sweep's folder finds the same files.
  static_cast<void>(config.member_or("paths_from", R"(".")").file());

  std::set<std::string> folders;
  for (const Case& sweep_case : cases) {
    const Change* along = followed(sweep_case, sweep.x);
    if (along != nullptr && along->key == sweep.x && !holds_numbers(*along)) {
      config["x"].fail(
          fmt::format("the values of {} are not all numbers; choose a result, such as `metrics.parameters`",
                      quote(along->value.path())));
    }
    for (const Changes& values : combinations(sweep_case.over)) {
      const SweepRun& run = sweep.runs.emplace_back(make_run(sweep, sweep_case, values));
      if (!folders.insert(run.folder).second) config.fail("two runs are named " + quote(run.name) + "; rename a case");
    }
  }
  if (continues) link_runs(sweep.runs);
  return sweep;
}

}  // namespace ansatz::detail
