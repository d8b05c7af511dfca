// Gmsh's MSH files. The boundary is made of the faces that belong to just one cell; in a file without cells, it is the
// faces that the file lists.
#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/mesh_words.h>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <unordered_map>

namespace ansatz::detail {
namespace {

struct ElementKind {
  int dimension;
  int corners;
  /// The corners of each face in order, as digits.
  std::string_view faces;
};

constexpr ElementKind kVertex{0, 1, ""};
constexpr ElementKind kLine{1, 2, ""};
constexpr ElementKind kTriangle{2, 3, "01 12 20"};
constexpr ElementKind kQuadrangle{2, 4, "01 12 23 30"};
constexpr ElementKind kTetrahedron{3, 4, "012 013 023 123"};
constexpr ElementKind kHexahedron{3, 8, "0123 4567 0154 1265 2376 3047"};
constexpr ElementKind kPrism{3, 6, "012 345 0143 1254 2035"};
constexpr ElementKind kPyramid{3, 5, "0123 014 124 234 304"};

struct ElementType {
  const ElementKind* kind;
  int nodes;
};

// By Gmsh's number, from 1.
constexpr std::array<ElementType, 31> kElementTypes{
    {{&kLine, 2},         {&kTriangle, 3},    {&kQuadrangle, 4}, {&kTetrahedron, 4},  {&kHexahedron, 8},
     {&kPrism, 6},        {&kPyramid, 5},     {&kLine, 3},       {&kTriangle, 6},     {&kQuadrangle, 9},
     {&kTetrahedron, 10}, {&kHexahedron, 27}, {&kPrism, 18},     {&kPyramid, 14},     {&kVertex, 1},
     {&kQuadrangle, 8},   {&kHexahedron, 20}, {&kPrism, 15},     {&kPyramid, 13},     {&kTriangle, 9},
     {&kTriangle, 10},    {&kTriangle, 12},   {&kTriangle, 15},  {&kTriangle, 15},    {&kTriangle, 21},
     {&kLine, 4},         {&kLine, 5},        {&kLine, 6},       {&kTetrahedron, 20}, {&kTetrahedron, 35},
     {&kTetrahedron, 56}}};

class GmshReader {
 public:
  explicit GmshReader(std::string_view bytes) : words_(bytes) {}

  Facets read() && {
    for (std::string section; !(section = words_.word()).empty();) {
      if (section[0] != '$') throw InputError(quote(section) + " stands where a section should start");
      words_.line();
      if (section == "$MeshFormat") read_format();
      if (section == "$PhysicalNames") read_names();
      if (section == "$Entities" && has_blocks_) read_entities();
      if (section == "$Nodes") has_blocks_ ? read_node_blocks() : read_node_list();
      if (section == "$Elements") has_blocks_ ? read_element_blocks() : read_element_list();
      words_.binary = false;
      words_.skip_past("$End" + section.substr(1));
    }
    return boundary();
  }

 private:
  using Tag = std::pair<int, int>;  // A dimension and a number.
  using Corners = std::vector<int>;

  struct Element {
    const ElementKind* kind;
    Corners corners;
    int physical;
  };

  void read_format() {
    const std::string version(words_.word());
    has_blocks_ = version == "4.1";
    if (!has_blocks_ && !version.starts_with('2'))
      throw InputError("Gmsh's format " + quote(version) + " is not read; save the mesh in version 4.1 or 2.2");
    is_binary_ = words_.number<int>() != 0;
    const bool has_usual_sizes = words_.line() == "8";
    words_.binary = is_binary_;
    if (is_binary_ && (!has_usual_sizes || words_.number<int>() != 1))
      throw InputError("it was written in binary by another kind of machine; save the mesh as text");
  }

  void read_names() {
    for (std::size_t left = words_.count<int>(); left > 0; --left) {
      const Tag tag{words_.number<int>(), words_.number<int>()};
      const std::string_view name = words_.line();
      names_[tag] = name.size() >= 2 && name[0] == '"' ? name.substr(1, name.size() - 2) : name;
    }
  }

  void read_entities() {
    words_.binary = is_binary_;
    const std::array counts{size(), size(), size(), size()};
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t left = counts[dimension]; left > 0; --left) {
        const Tag entity{dimension, words_.number<int>()};
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) words_.number<double>();
        for (std::size_t k = size(); k > 0; --k) physicals_.try_emplace(entity, words_.number<int>());
        for (std::size_t k = dimension == 0 ? 0 : size(); k > 0; --k) words_.number<int>();
      }
    }
  }

  std::size_t size() { return words_.count<std::int64_t>(); }
  std::int64_t node_tag() { return has_blocks_ ? words_.number<std::int64_t>() : words_.number<int>(); }

  // The other three numbers of the header follow from the blocks.
  std::size_t count_blocks() {
    words_.binary = is_binary_;
    const std::size_t blocks = size();
    for (int k = 0; k < 3; ++k) node_tag();
    return blocks;
  }

  std::size_t count_list() {
    const std::size_t count = words_.count<int>();
    words_.line();
    words_.binary = is_binary_;
    return count;
  }

  void read_node(std::int64_t tag) {
    positions_[tag] = static_cast<int>(nodes_.size());
    nodes_.push_back({words_.number<double>(), words_.number<double>(), words_.number<double>()});
  }

  void read_node_list() {
    for (std::size_t left = count_list(); left > 0; --left) read_node(node_tag());
  }

  void read_node_blocks() {
    for (std::size_t left = count_blocks(); left > 0; --left) {
      const Tag entity{words_.number<int>(), words_.number<int>()};
      const int parameters = words_.number<int>() != 0 ? entity.first : 0;
      std::vector<std::int64_t> tags(size());
      for (std::int64_t& tag : tags) tag = node_tag();
      for (const std::int64_t tag : tags) {
        read_node(tag);
        for (int k = 0; k < parameters; ++k) words_.number<double>();
      }
    }
  }

  void read_corners(int type, int physical) {
    if (type < 1 || type > std::ssize(kElementTypes))
      throw InputError(fmt::format("elements of Gmsh's type {} are not read; mesh with an order of 1 or 2", type));
    const auto [kind, nodes] = kElementTypes.at(type - 1);
    Element& element = elements_.emplace_back(Element{kind, {}, physical});
    for (int k = 0; k < nodes; ++k) {
      const std::int64_t tag = node_tag();
      if (!positions_.contains(tag))
        throw InputError(fmt::format("an element has the node {}, which is not there", tag));
      if (k < kind->corners) element.corners.push_back(positions_[tag]);
    }
  }

  // As text, each element has its own type and count of tags. In binary, a run of elements shares them.
  void read_element_list() {
    int type = 0;
    std::size_t tags = 0;
    for (std::size_t left = count_list(), run = 0; left > 0; --left, --run) {
      if (!is_binary_) node_tag();
      if (run == 0) {
        type = words_.number<int>();
        run = is_binary_ ? std::max<std::size_t>(words_.count<int>(), 1) : 1;
        tags = words_.count<int>();
      }
      if (is_binary_) node_tag();
      const int physical = tags > 0 ? words_.number<int>() : 0;
      for (std::size_t k = 1; k < tags; ++k) words_.number<int>();
      read_corners(type, physical);
    }
  }

  void read_element_blocks() {
    for (std::size_t left = count_blocks(); left > 0; --left) {
      const Tag entity{words_.number<int>(), words_.number<int>()};
      const int type = words_.number<int>();
      for (std::size_t k = size(); k > 0; --k) {
        node_tag();
        read_corners(type, physicals_[entity]);
      }
    }
  }

  static Corners sorted(Corners corners) {
    std::ranges::sort(corners);
    return corners;
  }

  // By their sorted corners.
  [[nodiscard]] std::map<Corners, Corners> outer_faces(int dimension) const {
    std::map<Corners, Corners> faces;
    // Version 2 lists a cell once for each of its physical groups.
    std::map<Corners, const Element*> cells;
    for (const Element& element : elements_) {
      if (element.kind->dimension == dimension) cells[sorted(element.corners)] = &element;
    }
    for (const auto& [key, cell] : cells) {
      MeshWords digits(cell->kind->faces);
      for (std::string_view word; !(word = digits.word()).empty();) {
        Corners face;
        for (const char digit : word) face.push_back(cell->corners[digit - '0']);
        if (faces.erase(sorted(face)) == 0) faces[sorted(face)] = face;
      }
    }
    for (const Element& element : elements_) {
      if (cells.empty() && element.kind->dimension == dimension - 1) faces[sorted(element.corners)] = element.corners;
    }
    return faces;
  }

  Facets boundary() {
    const bool is_flat = std::ranges::all_of(nodes_, [&](const Point& node) { return node[2] == nodes_[0][2]; });
    Facets surface{.axes = is_flat ? 2U : 3U, .vertices = nodes_};
    for (Point& vertex : surface.vertices) vertex[2] = is_flat ? 0 : vertex[2];
    const int dimension = static_cast<int>(surface.axes);
    std::map<Corners, int> physicals;
    for (const Element& element : elements_) {
      if (element.kind->dimension == dimension - 1 && element.physical != 0)
        physicals.try_emplace(sorted(element.corners), element.physical);
    }
    for (const auto& [key, corners] : outer_faces(dimension)) {
      int group = -1;
      if (const auto physical = physicals.find(key); physical != physicals.end()) {
        const std::string& name =
            names_.try_emplace({dimension - 1, physical->second}, std::to_string(physical->second)).first->second;
        group = static_cast<int>(std::ranges::find(surface.names, name) - surface.names.begin());
        if (group == std::ssize(surface.names)) surface.names.push_back(name);
      }
      surface.facets.push_back({{corners[0], corners[1], is_flat ? 0 : corners[2]}, group});
      if (corners.size() == 4) surface.facets.push_back({{corners[0], corners[2], corners[3]}, group});
    }
    return surface;
  }

  MeshWords words_;
  bool has_blocks_ = false;
  bool is_binary_ = false;
  std::map<Tag, std::string> names_;
  /// The first physical group of each entity.
  std::map<Tag, int> physicals_;
  std::vector<Point> nodes_;
  std::unordered_map<std::int64_t, int> positions_;
  std::vector<Element> elements_;
};

}  // namespace

Facets parse_gmsh(std::string_view bytes) { return GmshReader(bytes).read(); }

}  // namespace ansatz::detail
