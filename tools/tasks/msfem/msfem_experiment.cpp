#include <ansatz/tools/tasks/msfem/msfem_experiment.h>

#include <ansatz/core/json/blame.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/tools/tasks/msfem/cell_field.h>
#include <ansatz/trainers/problem/memory_estimate.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

const std::vector<std::string> kSides{"left", "right", "bottom", "top"};

msfem::Mesh read_mesh(const Config& document, FormulaReader& reader) {
  const Config config = document.member_or("mesh", "{}");
  config.allow({"coarse", "fine"});
  const auto counts = [&](const char* key, const char* fallback) {
    const std::vector<Config> items = one_or_many(config.member_or(key, fallback));
    if (items.size() > 2) config[key].fail("give one number, or one for x and one for y");
    return std::array{static_cast<int>(items.front().integer({1, 1e6})),
                      static_cast<int>(items.back().integer({1, 1e6}))};
  };
  const Config domain = document.member_or("domain", "{}");
  domain.allow({"x", "y"});
  const Interval x = read_interval(domain.member_or("x", "[0, 1]"), reader.scope());
  const Interval y = read_interval(domain.member_or("y", "[0, 1]"), reader.scope());
  const msfem::Mesh mesh{counts("coarse", "16"), counts("fine", "256"), {x.low, x.high}, {y.low, y.high}};
  blaming(config, [&] { validate(mesh); });
  return mesh;
}

double place(const msfem::Mesh& mesh, std::size_t axis, double index) {
  const std::array<double, 2>& side = axis == 0 ? mesh.x : mesh.y;
  return std::lerp(side[0], side[1], index / mesh.fine.at(axis));
}

Columns side_points(const msfem::Mesh& mesh, std::size_t side, bool nodes) {
  const std::size_t along = side < 2 ? 1 : 0;
  Columns points(2);
  for (int k = 0; k < mesh.fine.at(along) + (nodes ? 1 : 0); ++k) {
    points[along].push_back(place(mesh, along, nodes ? k : k + 0.5));
    points[1 - along].push_back(place(mesh, 1 - along, side % 2 == 0 ? 0 : mesh.fine.at(1 - along)));
  }
  return points;
}

template <class Scalar>
MsfemData<Scalar> read_data(const Config& document, const msfem::Mesh& mesh, CellFields& fields) {
  const std::vector<Config> sources = one_or_many(document["source"]);
  require_memory(memory_estimate(mesh) * sizeof(Scalar) / 8 +
                     6.0 * sizeof(Scalar) * static_cast<double>(sources.size() * mesh.nodes()),
                 document["source"], fmt::format("{} sources on this mesh", sources.size()),
                 "take fewer, or a coarser mesh");
  Columns centres(2);
  for (int y = 0; y < mesh.fine[1]; ++y) {
    for (int x = 0; x < mesh.fine[0]; ++x) {
      centres[0].push_back(place(mesh, 0, x + 0.5));
      centres[1].push_back(place(mesh, 1, y + 0.5));
    }
  }
  MsfemData<Scalar> data{{mesh, fields.real(document.member_or("coefficient", "1"), centres)},
                         {mesh.cells(), std::ssize(sources)}};
  if (document.has("potential")) data.problem.potential = fields.values<Scalar>(document["potential"], centres);
  for (Eigen::Index k = 0; k < data.sources.cols(); ++k) {
    std::ranges::copy(fields.values<Scalar>(sources[k], centres), data.sources.col(k).begin());
    if (!data.sources.col(k).allFinite()) sources[k].fail("the source is not finite everywhere");
  }
  for (std::size_t k = 0; k < 4; ++k) {
    const Config config = document["boundary"][kSides[k]];
    msfem::Side<Scalar>& side = data.problem.sides.at(k);
    const int kind = config.choice_or<int>("type", 0, {{"dirichlet", 0}, {"neumann", 1}, {"robin", 2}});
    config.allow(kind == 2 ? std::vector<std::string>{"type", "value", "beta"}
                           : std::vector<std::string>{"type", "value"});
    side.dirichlet = kind == 0;
    if (kind == 2) side.beta = fields.values<Scalar>(config["beta"], side_points(mesh, k, false));
    if (config.has("value")) side.data = fields.values<Scalar>(config["value"], side_points(mesh, k, side.dirichlet));
  }
  blaming(document, [&] { validate(data.problem); });
  return data;
}

std::vector<msfem::Options> read_options(const Config& document) {
  using enum msfem::Method;
  const bool is_plain = document.text_or("method", "printed") == "plain";
  const auto method = document["method"].choice<msfem::Method>(
      {{"printed", kPrinted}, {"enriched", kEnriched}, {"shortcut", kShortcut}, {"plain", kShortcut}});
  const double tolerance = document.has("tolerance") ? document["tolerance"].number(kNonNegative) : 0;
  std::vector<msfem::Options> options;
  for (const Config& item :
       one_or_many(document.member_or("modes", is_plain ? "0" : (tolerance > 0 ? R"("all")" : "7")))) {
    const int modes = item.json() == "all" ? std::numeric_limits<int>::max() : static_cast<int>(item.integer({0, 1e6}));
    if (is_plain && modes > 0) item.fail("plain MsFEM has no modes; with them, the method is `shortcut`");
    options.push_back({modes, tolerance, method});
  }
  return options;
}

}  // namespace

MsfemExperiment read_msfem(const Config& document) {
  document.allow({"task", "title", "parameters", "define", "domain", "coefficient", "potential", "source", "boundary",
                  "mesh", "modes", "tolerance", "method", "reference", "basis", "save_basis", "seed"});
  FormulaReader reader(document, {"x", "y"});
  const msfem::Mesh mesh = read_mesh(document, reader);
  CellFields fields(reader, mesh.x, mesh.y, document.integer_or("seed", 0, {0, 0x1p53}));
  MsfemExperiment experiment{.options = read_options(document),
                             .reference = document.boolean_or("reference", false),
                             .saves_basis = document.boolean_or("save_basis", false),
                             .parameters = reader.parameters()};
  if (document.has("basis")) experiment.basis = document["basis"].file();

  std::vector<Config> quantities = one_or_many(document["source"]);
  if (document.has("potential")) quantities.push_back(document["potential"]);
  document.member_or("boundary", "{}").allow(kSides);
  for (const std::string& side : kSides) {
    for (const auto& member : document["boundary"].member_or(side, "{}").members()) quantities.push_back(member.second);
  }
  if (std::ranges::any_of(quantities, CellFields::is_complex)) {
    experiment.data = read_data<std::complex<double>>(document, mesh, fields);
  } else {
    experiment.data = read_data<double>(document, mesh, fields);
  }
  return experiment;
}

}  // namespace ansatz::detail
