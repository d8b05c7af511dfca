#include <ansatz/data/table.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/data/tables/names.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz {
namespace {

std::size_t length_of(const Table::Column& column) {
  return std::visit([](const auto& cells) { return cells.size(); }, column.cells);
}

template <class Cells>
const Cells& cells_named(const Table& table, std::string_view name, std::string_view otherwise) {
  const auto column = std::ranges::find(table.columns(), name, &Table::Column::name);
  if (column == table.columns().end()) throw InputError(detail::missing_column("the table", name, table.names()));
  const Cells* cells = std::get_if<Cells>(&column->cells);
  if (cells == nullptr) throw InputError(fmt::format("the column {} holds {}", detail::quote(name), otherwise));
  return *cells;
}

}  // namespace

Table::Table(std::initializer_list<std::pair<std::string, Numbers>> columns) {
  for (const auto& [name, numbers] : columns) add(name, numbers);
}

Table& Table::add(std::string name, Numbers numbers) {
  columns_.push_back({std::move(name), std::move(numbers)});
  return *this;
}

Table& Table::add_text(std::string name, Texts texts) {
  columns_.push_back({std::move(name), std::move(texts)});
  return *this;
}

std::vector<std::string> Table::names() const {
  std::vector<std::string> all(columns_.size());
  std::ranges::transform(columns_, all.begin(), &Column::name);
  return all;
}

bool Table::contains(std::string_view name) const { return std::ranges::count(columns_, name, &Column::name) > 0; }

std::size_t Table::rows() const {
  if (columns_.empty()) return 0;
  const Column& first = columns_.front();
  for (const Column& column : columns_) {
    if (length_of(column) == length_of(first)) continue;
    throw InputError(fmt::format("the column {} has {}, but {} has {}", detail::quote(column.name),
                                 detail::counted(length_of(column), "row"), detail::quote(first.name),
                                 length_of(first)));
  }
  return length_of(first);
}

const Table::Numbers& Table::at(std::string_view name) const& {
  return cells_named<Numbers>(*this, name, "text; read it with text()");
}

Table::Numbers& Table::at(std::string_view name) & { return const_cast<Numbers&>(std::as_const(*this).at(name)); }

Table::Numbers Table::at(std::string_view name) && { return std::move(at(name)); }

const Table::Texts& Table::text(std::string_view name) const& {
  return cells_named<Texts>(*this, name, "numbers; read them with at()");
}

Table::Texts Table::text(std::string_view name) && {
  return std::move(const_cast<Texts&>(std::as_const(*this).text(name)));
}

std::string Table::csv() const {
  std::string out;
  for (const Column& column : columns_) out += detail::csv_field(column.name) + ',';
  if (out.empty()) return out;
  out.back() = '\n';
  for (std::size_t row = 0, count = rows(); row < count; ++row) {
    for (const Column& column : columns_) {
      const auto* numbers = std::get_if<Numbers>(&column.cells);
      out += numbers != nullptr ? detail::csv_number((*numbers)[row])
                                : detail::csv_field(std::get<Texts>(column.cells)[row]);
      out += ',';
    }
    out.back() = '\n';
  }
  return out;
}

Table detail::table_of(const std::vector<std::string>& names, Columns columns) {
  Table table;
  for (std::size_t k = 0; k < names.size(); ++k) table.add(names[k], std::move(columns.at(k)));
  return table;
}

}  // namespace ansatz
