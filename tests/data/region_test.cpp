// Shapes and their quadrature, against known areas and volumes.
#include <ansatz/core/expr/scope.h>
#include <ansatz/data/geometry/mesh_file.h>
#include <ansatz/data/geometry/region.h>
#include <ansatz/data/geometry/wall_knots.h>
#include <support/errors.h>
#include <support/mesh_bytes.h>

#include <gmock/gmock.h>
#include <complex>
#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

Region region_of(std::size_t axes, std::shared_ptr<const Shape> shape) {
  return {Box(axes, Interval::between(-2, 2)), std::vector<bool>(axes), {std::move(shape)}};
}

Region region_where(std::size_t axes, const std::string& inequality) {
  Graph graph;
  Scope scope(graph);
  std::vector<Expr> coordinates;
  for (const char name : std::string("xyz").substr(0, axes)) coordinates.push_back(scope.add_coordinate({name}));
  return region_of(axes, formula_shape(scope.expression({inequality, ""}), coordinates));
}

double volume_of(const Region& region, std::int64_t points) {
  RandomStream random(0);
  const std::vector<double> weights = region.cubature(region.partition().box(), points, random).weights;
  return std::reduce(weights.begin(), weights.end());
}

TEST(Region, IntegratesCurvedShapesToHighOrder) {
  EXPECT_NEAR(volume_of(region_where(2, "((x - 0.1)/1.3)^2 + (y/0.4)^2 < 1"), 5000), 0.52 * std::numbers::pi, 1e-9);
  EXPECT_NEAR(volume_of(region_where(2, "hypot(x - 0.3, y) > 0.2"), 20'000), 16 - 0.04 * std::numbers::pi, 1e-9);
  EXPECT_NEAR(volume_of(region_where(3, "x^2 + y^2 + z^2 < 3"), 30'000) / std::pow(3, 1.5), 4 * std::numbers::pi / 3,
              1e-4);
}

TEST(Region, FindsAHoleOfAHundredthOfItsSide) {
  const double hole = 16 - volume_of(region_where(2, "hypot(x - 0.3, y) > 0.02"), 20'000);
  EXPECT_NEAR(hole / (4e-4 * std::numbers::pi), 1, 0.05);
}

TEST(Region, HasTheAreaOfDrawnPolygons) {
  for (int seed = 0; seed < 8; ++seed) {
    RandomStream random(seed, "polygon");
    Facets star;
    const int count = 3 + random.below(5);
    for (int k = 0; k < count; ++k) {
      const std::complex<double> z =
          std::polar(random.uniform(0.5, 1.9), 2 * std::numbers::pi * (k + random.uniform(0, 0.4)) / count);
      star.vertices.push_back({z.real(), z.imag()});
      star.facets.push_back({{k, (k + 1) % count}});
    }
    double area = 0;
    double mildest_turn = std::numbers::pi;
    const auto vertex = [&](int k) { return std::complex(star.vertices[k % count][0], star.vertices[k % count][1]); };
    for (int k = 0; k < count; ++k) {
      area += std::imag(std::conj(vertex(k)) * vertex(k + 1)) / 2;
      const double turn = std::arg((vertex(k + 2) - vertex(k + 1)) / (vertex(k + 1) - vertex(k)));
      mildest_turn = std::min(mildest_turn, std::abs(turn));
    }
    // The rule is exact if each corner has its knots, and a mild one has none.
    const double tolerance = mildest_turn > std::numbers::pi / 6 ? 1e-9 : 1e-3;
    EXPECT_NEAR(volume_of(region_of(2, facet_shape(welded(star))), 3000), area, tolerance) << seed;
  }
}

TEST(Region, HasOutwardNormalsOnItsBoundary) {
  RandomStream random(0);
  const Region outside = region_where(2, "x^2 + y^2 > 1");
  const Columns points = outside.wall_cubature(outside.partition().box(), {0}, 200, random).points;
  ASSERT_GT(points[0].size(), 50U);
  for (std::size_t k = 0; k < points[0].size(); ++k)
    EXPECT_NEAR(points[0][k] * points[2][k] + points[1][k] * points[3][k], -1, 1e-14);
}

TEST(Region, GetsKnotsAtTheCornersOfAFormula) {
  const Columns knots = wall_knots(region_where(2, "y < abs(x - 0.3)*2 + x^2 - 0.5").partition(), {});
  EXPECT_THAT(knots[0], ::testing::Contains(::testing::DoubleNear(0.3, 1e-10)));
  EXPECT_THAT(knots[1], ::testing::Contains(::testing::DoubleNear(-0.41, 1e-10)));
}

TEST(MeshFile, ReadsEachFormatOfGmsh) {
  std::string windows = "\xEF\xBB\xBF";
  for (const char c : testing::gmsh_4_text()) windows += c == '\n' ? "\r\n" : std::string(1, c);
  for (const std::string& bytes : {testing::gmsh_2_text(), testing::gmsh_2_binary(), testing::gmsh_4_text(), windows}) {
    const Facets surface = parse_mesh(bytes, "a.msh");
    EXPECT_THAT(surface.names, ::testing::ElementsAre("hot side"));
    const Region region = region_of(2, facet_shape(surface));
    EXPECT_NEAR(volume_of(region, 500), 1, 1e-12);
    for (const Wall& wall : region.partition().walls()) EXPECT_EQ(wall.group == 0, wall.normal[1] == -1);
  }
}

TEST(MeshFile, ReadsStlAsTextAndBinary) {
  for (const std::string& bytes : {testing::stl_text(), testing::stl_binary()})
    EXPECT_NEAR(volume_of(region_of(3, facet_shape(parse_mesh(bytes, "a.stl"))), 3000), 1.0 / 6, 1e-6);
}

TEST(MeshFile, NamesWhatIsWrongWithIt) {
  const auto fault = [](const std::string& bytes) {
    return testing::input_error_of([&] { return parse_mesh(bytes, "a"); });
  };
  EXPECT_THAT(fault(testing::stl_text(3)), HasSubstr("a: the mesh is not closed"));
  EXPECT_THAT(fault(testing::stl_binary().substr(0, 200)), HasSubstr("binary STL"));
  EXPECT_THAT(fault("$MeshFormat\n4 0 8\n$EndMeshFormat\n"), HasSubstr("version 4.1 or 2.2"));
  EXPECT_THAT(fault("x,y\n1,2\n"), HasSubstr("neither a Gmsh file"));
}

}  // namespace
}  // namespace ansatz::detail
