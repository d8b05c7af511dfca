#include <ansatz/data/tables/sheet_source.h>

#include <ansatz/core/text.h>

namespace ansatz::detail {
namespace {

std::unique_ptr<Sheet> open_attached(const Config& name) {
  std::vector<std::string> given;
  for (const auto& [key, attachment] : name.attachments()) {
    const auto* table = std::any_cast<const Table*>(&attachment);
    if (table == nullptr) continue;
    given.push_back(key);
    if (key != name.text()) continue;
    std::unique_ptr<Sheet> sheet = view_as_sheet(**table, "the table " + quote(key));
    if (sheet->rows() == 0) name.fail(sheet->source() + " has no rows");
    return sheet;
  }
  if (given.empty()) {
    name.fail(
        "this names a table that a C++ program passes to `ansatz::run`, and none was passed; for a file, use `file`");
  }
  name.fail("no table " + quote(name.text()) + " was passed to the run, only " + quote_list(given, "and"));
}

}  // namespace

void attach_tables(const Config& document, const std::map<std::string, Table>& tables) {
  for (const auto& [name, table] : tables) document.attachments()[name] = &table;
}

std::unique_ptr<Sheet> open_sheet(const Config& source) {
  if (!source.is_object()) return read_sheet(source.file());
  if (!source.has("table")) return read_sheet(source["file"].file());
  if (source.has("file")) source.fail("give `file` or `table`, not both");
  return open_attached(source["table"]);
}

}  // namespace ansatz::detail
