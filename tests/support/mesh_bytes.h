// Small meshes in each format that is read.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace ansatz::testing {

template <class... Numbers>
std::string bytes_of(Numbers... numbers) {
  return (std::string(reinterpret_cast<const char*>(&numbers), sizeof numbers) + ...);
}

// Each Gmsh file is the triangle (0, 0), (2, 0), (0, 1), whose side on the x-axis is called "hot side".

inline const std::string kGmshNames = "$PhysicalNames\n1\n1 7 \"hot side\"\n$EndPhysicalNames\n";

inline std::string gmsh_2_text() {
  return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + kGmshNames +
         "$Nodes\n3\n1 0 0 0\n2 2 0 0\n5 0 1 0\n$EndNodes\n$Elements\n2\n1 1 2 7 1 1 2\n2 2 2 0 1 1 2 "
         "5\n$EndElements\n";
}

inline std::string gmsh_2_binary() {
  return "$MeshFormat\n2.2 1 8\n" + bytes_of(1) + "\n$EndMeshFormat\n" + kGmshNames + "$Nodes\n3\n" +
         bytes_of(1, 0.0, 0.0, 0.0, 2, 2.0, 0.0, 0.0, 5, 0.0, 1.0, 0.0) + "\n$EndNodes\n$Elements\n2\n" +
         bytes_of(1, 1, 2, 1, 7, 1, 1, 2) + bytes_of(2, 1, 2, 2, 0, 1, 1, 2, 5) + "\n$EndElements\n";
}

inline std::string gmsh_4_text() {
  return "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n" + kGmshNames +
         "$Entities\n0 1 0 0\n1 0 0 0 2 0 0 1 7 0\n$EndEntities\n"
         "$Nodes\n1 3 1 5\n2 1 0 3\n1\n2\n5\n0 0 0\n2 0 0\n0 1 0\n$EndNodes\n"
         "$Elements\n2 2 1 2\n1 1 1 1\n1 1 2\n2 1 2 1\n2 1 2 5\n$EndElements\n";
}

/// The tetrahedron with corners at the origin and on the three axes.
inline constexpr std::array<std::array<float, 9>, 4> kTetrahedronFaces{{{0, 0, 0, 1, 0, 0, 0, 1, 0},
                                                                        {0, 0, 0, 1, 0, 0, 0, 0, 1},
                                                                        {0, 0, 0, 0, 1, 0, 0, 0, 1},
                                                                        {1, 0, 0, 0, 1, 0, 0, 0, 1}}};

inline std::string stl_text(std::size_t faces = 4) {
  std::string text = "solid skin\n";
  for (std::size_t f = 0; f < faces; ++f) {
    text += "facet normal 0 0 0\nouter loop";
    for (std::size_t k = 0; k < 9; ++k)
      text += (k % 3 == 0 ? "\nvertex " : " ") + std::to_string(kTetrahedronFaces.at(f).at(k));
    text += "\nendloop\nendfacet\n";
  }
  return text + "endsolid skin\n";
}

inline std::string stl_binary() {
  std::string bytes = "solid" + std::string(75, ' ') + bytes_of(4);
  for (const std::array<float, 9>& face : kTetrahedronFaces) bytes += bytes_of(0.0F, 0.0F, 0.0F, face, std::int16_t{0});
  return bytes;
}

}  // namespace ansatz::testing
