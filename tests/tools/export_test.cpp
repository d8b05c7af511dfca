// Exported code is compiled or interpreted, and must print what `predict` does.
#include <ansatz/core/random.h>
#include <ansatz/data/tables/text_table.h>
#include <tools/process.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include <cmath>
#include <sstream>

namespace ansatz::detail {
namespace {

using testing::call;
using testing::Finished;
using ::testing::HasSubstr;
using ::testing::Not;
using testing::Process;

constexpr const char* kPython = "/usr/bin/python3";

class Export : public ::testing::Test {
 protected:
  void train(const std::string& experiment) const {
    const Finished run = call({"run", folder.write("a.json", experiment), "--out", out, "--force", "--quiet"});
    ASSERT_EQ(run.exit_code, 0) << run.err;
  }

  [[nodiscard]] std::string exported(const std::string& language) const {
    const Finished result = call({"export", out, "--to", language, "--columns", columns});
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return result.out;
  }

  static std::vector<double> printed_by(const std::string& program, std::vector<std::string> arguments) {
    const Finished result = Process(std::move(arguments), program).finish();
    EXPECT_EQ(result.exit_code, 0) << result.err;
    std::istringstream text(result.out);
    return {std::istream_iterator<double>(text), {}};
  }

  // `point` is the table's one row, as numbers.
  void expect_same(const std::string& table, const std::vector<std::string>& point) const {
    const TextTable predicted =
        TextTable::parse(call({"predict", out, folder.write("x.csv", table), "--columns", columns}).out, "out");
    std::vector<double> wanted(predicted.names().size());
    for (int k = 0; k < std::ssize(wanted); ++k) wanted[k] = predicted.numbers(k)[0];
    const auto same = ::testing::Pointwise(::testing::DoubleNear(1e-11), wanted);

    const std::string program = folder.path() / "model";
    const std::string source =
        folder.write("model.c", exported("c") + fmt::format(R"(#include <stdio.h>
int main(void) {{ double in[] = {{{0}}}, out[{1}]; ansatz_model(in, out);
  for (int k = 0; k < {1}; ++k) printf("%.17g ", out[k]); }}
)",
                                                            fmt::join(point, ", "), wanted.size()));
    printed_by("cc", {"-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", source, "-lm", "-o", program});
    EXPECT_THAT(printed_by(program, {}), same);
    if (!std::filesystem::exists(kPython) || Process({"-c", "import numpy"}, kPython).finish().exit_code != 0)
      GTEST_SKIP() << "the C holds, but there is no NumPy";
    const std::string use =
        fmt::format("NAN = np.nan\nprint(*ansatz_model([[[{}]] * 3] * 2)[1, 2])\n", fmt::join(point, ", "));
    EXPECT_THAT(printed_by(kPython, {"-W", "error", folder.write("model.py", exported("python") + use)}), same);
  }

  testing::ScratchFolder folder;
  std::string out = folder.path() / "run";
  std::string columns = "f";
};

TEST_F(Export, EachKindOfNetwork) {
  for (const char* model : {R"({"type": "kan", "shape": [2, [1, 1], 1], "extension": "linear"})",
                            R"({"type": "mlp", "hidden": [5, 4], "activation": "gelu", "fourier_features": 3})",
                            R"({"type": "spline", "degree": [3, 4], "cells": 3, "ends": ["polynomial", "constant"]})",
                            R"j({"formula": "sin(x)*exp(y) + 2"})j"}) {
    train(fmt::format(R"j({{"task": "fit", "model": {}, "stages": [{{"type": "lm", "steps": 3}}],
      "data": {{"formula": "f = sin(x)*exp(y)", "domain": {{"x": [1, 4], "y": [-1, 1]}}, "train": 200}}}})j",
                      model));
    expect_same("x,y\n2.5,-1.2\n", {"2.5", "-1.2"});
  }
}

TEST_F(Export, ClassesCategoriesAndMissingCellsWithHostileNames) {
  const std::string header =
      "*/ ?"
      "?/ \\,colour,\\input{a}^^M";
  std::string table = header + "\n";
  for (int row = 0; row < 90; ++row)
    table += fmt::format("{},{},{}\n", std::sin(row), "bgr"[row % 3], std::sin(row) > 0 ? "up" : "down");
  folder.write("table.csv", table);
  train(R"({"task": "fit", "data": {"file": "table.csv", "target": "\\input{a}^^M"}, "model": {"type": "kan"},
            "stages": [{"type": "lbfgs", "steps": 3}]})");
  columns = "p(up),p(down)";
  expect_same(header + "\n,r,\n", {"NAN", "2"});
  const std::string latex = call({"export", out, "--to", "latex"}).out;
  EXPECT_THAT(latex, ::testing::AllOf(Not(HasSubstr("\\input")), Not(HasSubstr("^^")), HasSubstr("B-splines")));
}

TEST_F(Export, FieldsOfAPinnAndTheirDerivatives) {
  train(R"j({"task": "pinn", "domain": {"x": [0, "inf"]}, "parameters": {"k": {"initial": 1, "bounds": [0, 3]}},
    "networks": {"n": {"type": "kan", "shape": [1, 2, 1], "degree": 4}, "m": {"hidden": [3], "activation": "silu"}},
    "fields": {"u": {"parity": {"x": "even"}, "network": {"hidden": [4]}}, "v": "k*n(m(tanh(x)))"},
    "equations": ["u_x = -x*u", "v = u"], "conditions": [{"at": {"x": 0}, "equation": "u = 1"}],
    "sampling": {"points": 100}, "stages": [{"type": "lm", "steps": 3}]})j");
  columns = "u,v,u_xx,v_xx,besselj0(x)*sign(x) + max(erf(u), asinh(x)) + if(x < 1, log(-x), round(x))^2 - (-v)";
  expect_same("x\n1.7\n", {"1.7"});
}

TEST_F(Export, SplineFieldsAndTheirDerivatives) {
  train(R"j({"task": "pinn", "domain": {"x": [0, "inf"], "t": [0, 1]}, "periodic": ["t"], "accuracy": 1e-4,
    "fields": {"u": {"parity": {"x": "even"}}}, "equations": ["u_t + u = sin(2*pi*t)/(1 + x^2)"]})j");
  columns = "u,u_xx,u_xt";
  expect_same("x,t\n0.7,-2.4\n", {"0.7", "-2.4"});
  expect_same("x,t\n1e20,0.3\n", {"1e20", "0.3"});
  EXPECT_THAT(exported("latex"), HasSubstr("B-splines of degree"));
}

TEST_F(Export, AFormulaReadsAsItIsWrittenByHand) {
  train(R"j({"task": "fit", "formula": true,
    "data": {"formula": "f = sin(theta)/r^2", "domain": {"theta": [0, 3], "r": [1, 2]}, "train": 200}})j");
  EXPECT_THAT(exported("latex"), HasSubstr(R"(f &= \frac{\sin\left(\theta\right)}{{r}^{2}})"));
  expect_same("theta,r\n1,3\n", {"1", "3"});
}

}  // namespace
}  // namespace ansatz::detail
