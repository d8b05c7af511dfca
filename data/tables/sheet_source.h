// Where an experiment's tables come from: files, or the memory of the calling program.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/data/tables/sheet.h>

#include <map>

namespace ansatz::detail {

/// Lets the document name these tables, which must outlive it.
void attach_tables(const Config& document, const std::map<std::string, Table>& tables);

/// From a file's path, or from an object with either `file` or `table`. The caller vets the object's other keys.
std::unique_ptr<Sheet> open_sheet(const Config& source);

}  // namespace ansatz::detail
