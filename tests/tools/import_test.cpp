// A checkpoint of random numbers, against pykan's forward pass as its documentation states it.
#include <ansatz/core/columns.h>
#include <ansatz/core/random.h>
#include <ansatz/data/tables/text_table.h>
#include <support/torch_bytes.h>
#include <tools/process.h>

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <map>

namespace ansatz::detail {
namespace {

using testing::call;
using testing::Finished;
using ::testing::HasSubstr;

// Two inputs, one sum and a product of three. The second input's knots repeat.
class Import : public ::testing::Test {
 protected:
  static constexpr int kSubnodes = 4;
  static constexpr int kKnots = 8;
  static constexpr int kDegree = 2;
  static constexpr int kCoefficients = kKnots - kDegree - 1;

  Import() {
    RandomStream random(5);
    const auto add = [&](const std::string& name, const std::vector<int>& shape, std::vector<double> values = {}) {
      int size = 1;
      for (const int length : shape) size *= length;
      while (std::ssize(values) < size) values.push_back(random.uniform(-1, 1));
      dictionary.add(name, shape, state[name] = values);
    };
    add("act_fun.0.grid", {2, kKnots}, {-3, -2, -1, 0.2, 0.5, 2, 3, 4, -3, -2, -1, 0, 0, 2, 3, 4});
    add("act_fun.0.coef", {2, kSubnodes, kCoefficients});
    for (const std::string name : {"mask", "scale_base", "scale_sp"}) add("act_fun.0." + name, {2, kSubnodes});
    add("symbolic_fun.0.mask", {kSubnodes, 2}, {0, 0.5, 1, 0, 0, 0, 0, 0});
    add("symbolic_fun.0.affine", {kSubnodes, 2, 4});
    for (const std::string name : {"scale_0", "bias_0"}) {
      add("subnode_" + name, {kSubnodes});
      add("node_" + name, {2});
    }
    dictionary.write(prefix + "_state");
    folder.write("model_config.yml", R"(base_fun_name: silu
grid: !!python/object/apply:numpy.core.multiarray.scalar [1]
mult_arity: [[], [3]]
symbolic.funs_name.0: [['0', gaussian], [mine, '0'], ['0', '0'], ['0', '0']]
symbolic_enabled: true
width: [[2, 0], [1, 1]]
)");
  }

  static double basis(const double* t, int degree, double x) {  // NOLINT(misc-no-recursion)
    if (degree == 0) return t[0] <= x && x < t[1] ? 1 : 0;
    const double value = (x - t[0]) / (t[degree] - t[0]) * basis(t, degree - 1, x) +
                         (t[degree + 1] - x) / (t[degree + 1] - t[1]) * basis(t + 1, degree - 1, x);
    return std::isnan(value) ? 0 : value;
  }

  double subnode(std::size_t o, const std::array<double, 2>& x) {
    double sum = 0;
    for (std::size_t i = 0; i < 2; ++i) {
      const std::size_t edge = i * kSubnodes + o;
      double spline = 0;
      for (std::size_t m = 0; m < kCoefficients; ++m)
        spline += state["act_fun.0.coef"][edge * kCoefficients + m] *
                  basis(&state["act_fun.0.grid"][i * kKnots + m], kDegree, x.at(i));
      sum += state["act_fun.0.mask"][edge] * (state["act_fun.0.scale_base"][edge] * x.at(i) / (1 + std::exp(-x.at(i))) +
                                              state["act_fun.0.scale_sp"][edge] * spline);
      const double* abcd = &state["symbolic_fun.0.affine"][(2 * o + i) * 4];
      const double u = abcd[0] * x.at(i) + abcd[1];
      sum += state["symbolic_fun.0.mask"][2 * o + i] * (abcd[2] * (o == 0 ? std::exp(-u * u) : std::cosh(u)) + abcd[3]);
    }
    return state["subnode_scale_0"][o] * sum + state["subnode_bias_0"][o];
  }

  testing::ScratchFolder folder;
  std::string prefix = folder.path() / "model";
  std::string out = folder.path() / "run";
  std::map<std::string, std::vector<double>> state;
  testing::StateDictionary dictionary;
};

TEST_F(Import, GivesPykansValuesOnAndBeyondTheGrid) {
  const Finished imported = call({"import", "pykan", prefix + "_state", "--out", out, "--function", "mine=cosh(x)"});
  ASSERT_EQ(imported.exit_code, 0) << imported.err;
  Columns x(2);
  for (int k = 0; k < 60; ++k) {
    x[0].push_back(5 * std::sin(k));
    x[1].push_back(5 * std::sin(1.7 * k));
  }
  const TextTable table =
      TextTable::parse(call({"predict", out, folder.write("x.csv", table_of({"x1", "x2"}, x).csv())}).out, "out");
  for (std::size_t k = 0; k < x[0].size(); ++k) {
    const std::array point{x[0][k], x[1][k]};
    const std::array nodes{subnode(0, point), subnode(1, point) * subnode(2, point) * subnode(3, point)};
    for (int node = 0; node < 2; ++node)
      EXPECT_NEAR(table.numbers(node)[k], state["node_scale_0"][node] * nodes.at(node) + state["node_bias_0"][node],
                  1e-12);
  }
}

TEST_F(Import, NamesWhatIsMissingOrWrong) {
  const auto refusal = [&] {
    const Finished imported = call({"import", "pykan", prefix, "--out", out});
    EXPECT_EQ(imported.exit_code, 2);
    return imported.err;
  };
  EXPECT_THAT(refusal(), HasSubstr("`mine` is not in pykan's library"));
  folder.write("model_config.yml", "base_fun_name: silu\nwidth: [3, 4]\n");
  EXPECT_THAT(refusal(), HasSubstr("has the shape [2, 4], but the configuration needs [3, 4]"));
  folder.write("model_config.yml", "width: [");
  EXPECT_THAT(refusal(), HasSubstr("not a configuration of pykan"));
}

}  // namespace
}  // namespace ansatz::detail
