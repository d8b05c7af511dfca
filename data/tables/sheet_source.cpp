#include <ansatz/data/tables/sheet_source.h>

#include <ansatz/core/text.h>

namespace ansatz::detail {
namespace {

constexpr const char* kTables = "tables";
using Tables = std::map<std::string, Table>;

std::unique_ptr<Sheet> open_attached(const Config& name) {
  const auto attached = name.attachments().find(kTables);
  if (attached == name.attachments().end()) {
    name.fail(
        "this names a table that a C++ program passes to `ansatz::run`, and none was passed; for a file, use `file`");
  }
  const auto* tables = std::any_cast<const Tables*>(attached->second);
  const auto found = tables->find(name.text());
  if (found == tables->end()) {
    std::vector<std::string> given;
    for (const auto& entry : *tables) given.push_back(entry.first);
    name.fail("no table " + quote(name.text()) + " was passed to the run, only " + quote_list(given, "and"));
  }
  std::unique_ptr<Sheet> sheet = view_as_sheet(found->second, "the table " + quote(found->first));
  if (sheet->rows() == 0) name.fail(sheet->source() + " has no rows");
  return sheet;
}

}  // namespace

void attach_tables(const Config& document, const std::map<std::string, Table>& tables) {
  if (!tables.empty()) document.attachments()[kTables] = &tables;
}

std::unique_ptr<Sheet> open_sheet(const Config& source) {
  if (!source.is_object()) return read_sheet(source.file());
  if (!source.has("table")) return read_sheet(source["file"].file());
  if (source.has("file")) source.fail("give `file` or `table`, not both");
  return open_attached(source["table"]);
}

}  // namespace ansatz::detail
