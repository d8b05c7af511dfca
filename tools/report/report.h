// The page that presents a run, whatever its task. Every string but Figure::svg is plain text.
#pragma once

#include <ansatz/core/check.h>

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Property {
  std::string name;
  std::string value;
};

struct Figure {
  std::string file_stem;
  std::string caption;
  std::string svg;  ///< From to_svg.
};

struct Row {
  std::vector<std::string> cells;
  std::string link;  ///< A path from the report's folder, to which the first cell leads; or empty.
};

struct Section {
  std::string title;
  std::vector<Property> properties;
  std::string preformatted;
  /// A table, shown after the properties.
  std::vector<std::string> header{};
  std::vector<Row> rows{};
};

struct Report {
  std::string title;
  std::string status;
  std::vector<Property> answer;
  std::vector<Check> checks;
  std::vector<std::string> warnings;
  std::vector<Figure> figures;
  std::vector<Section> details;
};

/// Writes report.html, which needs no other file, and each figure as plots/STEM.svg, with stems made safe and unique.
/// Returns the names of those files.
std::vector<std::string> write_report(const Report& report, const std::filesystem::path& folder);

}  // namespace ansatz::detail
