#include <ansatz/data/tables/labels.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/numerals.h>
#include <ansatz/data/tables/records.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

namespace ansatz::detail {
namespace {

// Such as `$1,200` or `12%`: a quantity, though not one that can be read.
bool is_amount(std::string_view cell) {
  for (const std::string_view sign : {"%", "$", "€", "£", "¥"}) {
    if (cell.starts_with(sign)) return parse_numeral(trim(cell.substr(sign.size()))).has_value();
    if (cell.ends_with(sign)) return parse_numeral(trim(cell.substr(0, cell.size() - sign.size()))).has_value();
  }
  return false;
}

struct Census {
  std::multiset<std::string> numbers;
  std::multiset<std::string> words;
};

Census take_census(const Sheet& sheet, int column, std::size_t stride) {
  Census census;
  for (std::size_t row = 0; row < sheet.rows(); row += stride) {
    const std::string cell = sheet.text(row, column);
    if (!is_missing(cell)) (parse_numeral(cell) || is_amount(cell) ? census.numbers : census.words).insert(cell);
  }
  return census;
}

std::size_t distinct(const std::multiset<std::string>& cells) { return std::set(cells.begin(), cells.end()).size(); }

struct Spelling {
  std::size_t count = 0;
  double category = std::nan("");
};

}  // namespace

bool holds_text(const Sheet& sheet, int column) {
  // Enough cells for a majority, without parsing a long column twice.
  constexpr std::size_t kSample = 2000;
  // Fewer different numbers among words may be codes.
  constexpr std::size_t kManyNumbers = 10;
  Census census = take_census(sheet, column, 1 + sheet.rows() / kSample);
  if (census.numbers.empty() && census.words.empty()) census = take_census(sheet, column, 1);
  // Measurements can mostly read `<0.1` and still be measurements.
  return census.words.size() > census.numbers.size() &&
         distinct(census.numbers) < std::max(kManyNumbers, distinct(census.words));
}

Labels read_labels(const Sheet& sheet, int column, const std::vector<std::size_t>& rows) {
  using Entry = std::pair<const std::string, Spelling>;
  std::unordered_map<std::string, Spelling> spellings;
  std::vector<const Spelling*> cells(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    Spelling& spelling = spellings[sheet.text(rows[i], column)];
    ++spelling.count;
    cells[i] = &spelling;
  }

  std::map<std::string, std::vector<Entry*>> by_key;
  for (Entry& entry : spellings) {
    // Among words, these are answers rather than the lack of one.
    const bool is_answer = entry.first == "None" || (entry.first == "-" && spellings.contains("+"));
    if (is_answer || !is_missing(entry.first)) by_key[label_key(entry.first)].push_back(&entry);
  }
  std::vector<std::vector<Entry*>> groups;
  for (auto& [key, group] : by_key) {
    std::ranges::sort(group, [](const Entry* a, const Entry* b) {
      return a->second.count != b->second.count ? a->second.count > b->second.count : a->first < b->first;
    });
    groups.push_back(std::move(group));
  }
  std::ranges::sort(groups, [](const auto& a, const auto& b) { return a.front()->first < b.front()->first; });

  Labels labels;
  for (const std::vector<Entry*>& group : groups) {
    for (Entry* entry : group) entry->second.category = static_cast<double>(labels.categories.size());
    const std::string& name = labels.categories.emplace_back(group.front()->first);
    if (group.size() > 1 && labels.merged.empty() && !parse_numeral(name)) labels.merged = {name, group[1]->first};
  }
  labels.values.reserve(rows.size());
  for (const Spelling* cell : cells) labels.values.push_back(cell->category);
  return labels;
}

std::vector<double> match_labels(const Sheet& sheet, int column, const std::vector<std::string>& categories,
                                 std::vector<std::size_t>& unseen) {
  std::unordered_map<std::string, double> positions;
  for (std::size_t i = 0; i < categories.size(); ++i) positions[label_key(categories[i])] = static_cast<double>(i);
  std::vector<double> values(sheet.rows(), std::nan(""));
  for (std::size_t row = 0; row < values.size(); ++row) {
    const std::string cell = sheet.text(row, column);
    if (const auto found = positions.find(label_key(cell)); found != positions.end()) {
      values[row] = found->second;
    } else if (!is_missing(cell)) {
      unseen.push_back(row);
    }
  }
  return values;
}

}  // namespace ansatz::detail
