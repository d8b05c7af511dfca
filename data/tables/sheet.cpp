#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/npy.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/numerals.h>
#include <ansatz/data/tables/records.h>
#include <ansatz/data/tables/sheet.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace ansatz::detail {
namespace {

class TextSheet final : public Sheet {
 public:
  explicit TextSheet(TextTable table) : table_(std::move(table)) {}

  const std::string& source() const override { return table_.source(); }
  const std::vector<std::string>& names() const override { return table_.names(); }
  std::size_t rows() const override { return table_.rows(); }
  std::vector<int> columns(std::string_view name) const override { return {table_.column(name)}; }
  std::vector<double> numbers(int column, MissingCells missing) const override {
    return table_.numbers(column, missing);
  }
  std::string text(std::size_t row, int column) const override { return table_.text(row, column); }

 private:
  std::string_view row_noun() const override { return "line"; }
  std::size_t row_number(std::size_t row) const override { return table_.line_of(row); }

  TextTable table_;
};

// A sheet whose columns hold either numbers or texts.
class TypedSheet : public Sheet {
 public:
  std::vector<int> columns(std::string_view name) const override {
    std::vector<int> named = matching_names(names(), name);
    if (named.empty()) throw InputError(missing_column(source(), name, names()));
    if (named.size() > 1)
      throw InputError(fmt::format("{}: {} could mean several columns; rename one", source(), quote(name)));
    return named;
  }

  std::vector<double> numbers(int column, MissingCells missing) const final {
    std::vector<double> values(rows());
    const bool texts = holds_text(column);
    for (std::size_t row = 0; row < values.size(); ++row) {
      const double value = texts ? parsed(row, column) : number(row, column);
      const bool allowed =
          missing == MissingCells::kNaNUnlessFinite || (missing == MissingCells::kNaN && std::isnan(value));
      if (!std::isfinite(value) && !allowed) refuse(row, column, texts ? text(row, column) : fmt::format("{}", value));
      values[row] = std::isfinite(value) ? value : std::nan("");
    }
    return values;
  }

 private:
  [[nodiscard]] virtual bool holds_text(int column) const = 0;
  [[nodiscard]] virtual double number(std::size_t row, int column) const = 0;
  std::string_view row_noun() const final { return "row"; }
  std::size_t row_number(std::size_t row) const final { return row + 1; }

  double parsed(std::size_t row, int column) const {
    const std::string cell = text(row, column);
    const std::optional<Numeral> numeral = parse_numeral(cell);
    if (numeral && !(numeral->ambiguous && numeral->decimal_mark == ',')) return numeral->value;
    if (!is_missing(cell)) refuse(row, column, cell);
    return std::nan("");
  }

  [[noreturn]] void refuse(std::size_t row, int column, const std::string& cell) const {
    throw InputError(fmt::format("{}: {}, column {}: expected a finite number, found {}", source(), place_of({row}),
                                 quote(names()[column]), quote(cell)));
  }
};

class MemorySheet final : public TypedSheet {
 public:
  MemorySheet(const Table& table, std::string source)
      : table_(table), source_(std::move(source)), names_(table.names()) {
    try {
      rows_ = table.rows();
    } catch (const InputError& error) {
      throw InputError(source_ + ": " + error.what());
    }
    for (int column = 0; column < std::ssize(names_); ++column) {
      if (is_utf8(names_[column]) && (!holds_text(column) || std::ranges::all_of(cells<Table::Texts>(column), is_utf8)))
        continue;
      throw InputError(fmt::format("{}: the name or the text of column {} is not UTF-8", source_, column + 1));
    }
  }

  const std::string& source() const override { return source_; }
  const std::vector<std::string>& names() const override { return names_; }
  std::size_t rows() const override { return rows_; }
  std::string text(std::size_t row, int column) const override {
    if (holds_text(column)) return std::string(trim(cells<Table::Texts>(column)[row]));
    return std::isnan(number(row, column)) ? "" : fmt::format("{}", number(row, column));
  }

 private:
  template <class Cells>
  const Cells& cells(int column) const {
    return std::get<Cells>(table_.columns()[column].cells);
  }
  bool holds_text(int column) const override {
    return std::holds_alternative<Table::Texts>(table_.columns()[column].cells);
  }
  double number(std::size_t row, int column) const override { return cells<Table::Numbers>(column)[row]; }

  const Table& table_;
  std::string source_;
  std::vector<std::string> names_;
  std::size_t rows_ = 0;
};

// How many columns an array gives: none, unless it is a vector, a matrix or a list of records.
std::size_t width_of(const NpyArray& array) {
  if (array.size() == 0) return 0;
  if (array.shape().size() == 1) return array.fields().size();
  return array.shape().size() == 2 && !array.is_structured() ? array.shape()[1] : 0;
}

std::string shape_of(const NpyArray& array) {
  std::string text;
  for (const std::size_t extent : array.shape()) text += fmt::format("{}{}", text.empty() ? "" : ", ", extent);
  return "(" + text + ")";
}

// The only array of an `.npy` file has no name.
class ArraySheet final : public TypedSheet {
 public:
  ArraySheet(std::vector<NamedArray> arrays, std::string source)
      : arrays_(std::move(arrays)), source_(std::move(source)), rows_(commonest_length()) {
    for (const NamedArray& entry : arrays_) {
      array_names_.push_back(entry.name);
      if (is_used(entry.array)) add_columns(entry);
    }
  }

  const std::string& source() const override { return source_; }
  const std::vector<std::string>& names() const override { return names_; }
  std::size_t rows() const override { return rows_; }
  bool is_bare_matrix() const override { return arrays_[0].name.empty() && !arrays_[0].array.is_structured(); }

  std::vector<std::string> omissions() const override {
    std::vector<std::string> warnings;
    for (const NamedArray& entry : arrays_) {
      if (!is_used(entry.array)) warnings.push_back(omission(entry));
    }
    return warnings;
  }

  std::vector<int> columns(std::string_view name) const override {
    const std::vector<int> named = matching_names(names_, name);
    const std::vector<int> arrays = matching_names(array_names_, name);
    const bool names_array = arrays.size() == 1 && (named.empty() || array_names_[arrays[0]] == name);
    if (names_array) {
      const NamedArray& entry = arrays_[arrays[0]];
      if (!is_used(entry.array)) throw InputError(omission(entry));
      if (width_of(entry.array) > 1 || named.empty()) return columns_of(entry.array);
    }
    return TypedSheet::columns(name);
  }

  std::string text(std::size_t row, int column) const override {
    const Place& place = places_.at(column);
    return std::string(trim(place.array->text(place.element(row), place.field)));
  }

 private:
  struct Place {
    const NpyArray* array = nullptr;
    std::size_t field = 0;
    std::size_t first = 0;
    std::size_t stride = 1;

    [[nodiscard]] std::size_t element(std::size_t row) const { return first + row * stride; }
  };

  bool holds_text(int column) const override {
    const Place& place = places_.at(column);
    return place.array->fields()[place.field].is_text();
  }

  double number(std::size_t row, int column) const override {
    const Place& place = places_[column];
    return place.array->number(place.element(row), place.field);
  }

  // Of lengths that as many arrays have, the greatest.
  std::size_t commonest_length() const {
    std::map<std::size_t, int> counts;
    for (const NamedArray& entry : arrays_) {
      if (width_of(entry.array) > 0) ++counts[entry.array.shape()[0]];
    }
    if (counts.empty()) {
      throw InputError(fmt::format("{}: a table needs an array of shape (rows) or (rows, columns), but found {}",
                                   source_, shape_of(arrays_[0].array)));
    }
    const auto by_count = [](const auto& entry) { return std::pair(entry.second, entry.first); };
    return std::ranges::max_element(counts, {}, by_count)->first;
  }

  bool is_used(const NpyArray& array) const { return width_of(array) > 0 && array.shape()[0] == rows_; }

  std::string omission(const NamedArray& entry) const {
    return fmt::format("{}: the array {} of shape {} is no part of the table, which has {}", source_, quote(entry.name),
                       shape_of(entry.array), counted(rows_, "row"));
  }

  void add_columns(const NamedArray& entry) {
    const NpyArray& array = entry.array;
    const std::size_t width = width_of(array);
    for (std::size_t j = 0; j < width; ++j) {
      if (array.is_structured()) {
        names_.emplace_back(trim(array.fields()[j].name));
        places_.push_back({.array = &array, .field = j});
        continue;
      }
      const bool numbered = entry.name.empty() || array.shape().size() == 2;
      names_.push_back(numbered ? fmt::format("{}{}", entry.name.empty() ? "x" : entry.name, j + 1) : entry.name);
      places_.push_back({.array = &array, .first = j, .stride = width});
    }
  }

  std::vector<int> columns_of(const NpyArray& array) const {
    std::vector<int> found;
    for (std::size_t j = 0; j < places_.size(); ++j) {
      if (places_[j].array == &array) found.push_back(static_cast<int>(j));
    }
    return found;
  }

  const std::vector<NamedArray> arrays_;
  std::string source_;
  std::size_t rows_;
  std::vector<std::string> array_names_;
  std::vector<std::string> names_;
  std::vector<Place> places_;
};

// A workbook is a zip archive too, but its first entry is not an array.
bool is_npz(std::string_view bytes) {
  // Room for the entry's header and a long name.
  constexpr std::size_t kFirstEntry = 300;
  return bytes.starts_with("PK\x03\x04") && bytes.substr(0, kFirstEntry).find(".npy") != std::string_view::npos;
}

}  // namespace

int Sheet::column(std::string_view name) const {
  const std::vector<int> found = columns(name);
  if (found.size() > 1)
    throw InputError(fmt::format("{}: {} has {} columns, and one is needed", source(), quote(name), found.size()));
  return found.front();
}

std::string Sheet::place_of(const std::vector<std::size_t>& some_rows) const {
  constexpr std::size_t kMostNamed = 3;
  std::string place = fmt::format("{}{}", row_noun(), some_rows.size() == 1 ? "" : "s");
  for (std::size_t i = 0; i < std::min(some_rows.size(), kMostNamed); ++i) {
    place += fmt::format("{} {}", i == 0 ? "" : ",", row_number(some_rows[i]));
  }
  return some_rows.size() > kMostNamed ? place + ", ..." : place;
}

std::unique_ptr<Sheet> read_sheet(const std::filesystem::path& file) {
  const std::string source = file.string();
  std::string bytes = read_bytes(file);
  if (is_npz(bytes) || file.extension() == ".npz")
    return std::make_unique<ArraySheet>(parse_npz(bytes, source), source);
  if (NpyArray::has_signature(bytes) || file.extension() == ".npy") {
    std::vector<NamedArray> arrays;
    arrays.push_back({.name = {}, .array = NpyArray(std::move(bytes), source)});
    return std::make_unique<ArraySheet>(std::move(arrays), source);
  }
  return std::make_unique<TextSheet>(TextTable::parse(decode_text(std::move(bytes), source), source));
}

std::unique_ptr<Sheet> view_as_sheet(const Table& table, std::string source) {
  return std::make_unique<MemorySheet>(table, std::move(source));
}

}  // namespace ansatz::detail
