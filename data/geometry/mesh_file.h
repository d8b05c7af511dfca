// The boundary of a mesh, from a Gmsh file (versions 2.2 and 4.1) or an STL file, as text or binary.
#pragma once

#include <ansatz/data/geometry/facets.h>

#include <string>

namespace ansatz::detail {

/// The content tells the format. Gmsh's physical groups and STL's solids become groups, and curved elements count by
/// their corners. Throws InputError, naming `source`.
Facets parse_mesh(const std::string& bytes, const std::string& source);

}  // namespace ansatz::detail
