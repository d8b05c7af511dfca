#include <ansatz/trainers/fit/read_data.h>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/npy_bytes.h>
#include <support/scratch_folder.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::IsNan;

std::vector<std::string> names_of(const std::vector<Variable>& variables) {
  std::vector<std::string> names(variables.size());
  std::ranges::transform(variables, names.begin(), &Variable::name);
  return names;
}

class FitInput : public ::testing::Test {
 public:
  [[nodiscard]] Config document(const std::string& data, const std::string& more = {}) const {
    return Config::read_file(folder.write("fit.json", R"({"data": {)" + data + "}, " + more + "}"));
  }
  [[nodiscard]] FitData read(const std::string& data, std::uint64_t seed = 0) const {
    return read_fit_data(document(data), seed);
  }
  [[nodiscard]] FitData table(const std::string& text, const std::string& keys = {}, std::uint64_t seed = 0) const {
    folder.write("t.csv", text);
    return read(R"("file": "t.csv", "target": "y", )" + keys, seed);
  }
  [[nodiscard]] std::string refusal(const std::string& data) const {
    return testing::input_error_of([&] { return read(data); });
  }
  [[nodiscard]] std::string table_refusal(const std::string& text, const std::string& keys = {}) const {
    return testing::input_error_of([&] { return table(text, keys); });
  }

  testing::ScratchFolder folder;
};

TEST_F(FitInput, SamplesFormulasWithNoiseOnAllButTheTestSet) {
  const FitData data = read_fit_data(
      document(R"j("formula": ["u = k*g", "x == y"], "domain": {"x": [0, "pi"], "y": [2, 3]}, "noise": 0.1)j",
               R"j("parameters": {"k": 2}, "define": {"g": "sin(x) + y"})j"),
      1);
  EXPECT_THAT(names_of(data.train.targets), ElementsAre("u", "f2"));
  const auto deviation = [](const Dataset& set) {
    double sum = 0;
    for (std::size_t i = 0; i < set.rows(); ++i)
      sum += std::pow(set.y[0][i] - 2 * (std::sin(set.x[0][i]) + set.x[1][i]), 2);
    return std::sqrt(sum / set.rows());
  };
  EXPECT_NEAR(deviation(data.train), 0.1, 0.01);
  EXPECT_NEAR(deviation(*data.validation), 0.1, 0.01);
  EXPECT_LT(deviation(*data.test), 1e-14);
  EXPECT_EQ(data.validation->rows(), data.train.rows() / 3);
  EXPECT_NE(data.validation->x, data.test->x);
  EXPECT_NEAR(std::ranges::max(data.train.x[0]), std::numbers::pi, 0.01);
}

TEST_F(FitInput, RepeatsFromItsSeedAndItsResolvedDocument) {
  folder.write("t.csv", "id,a,y\np,1,2\nq,2,3\nr,3,5\ns,4,7\nt,5,8\nu,6,9\nv,7,1\nw,8,0\n");
  for (const std::string data :
       {R"("formula": "x", "domain": {"x": [0, 1]}, "sampling": "low_discrepancy")",
        R"("random_field": {}, "train": 20, "test": 5)", R"("file": "t.csv", "target": "y", "test": 3)"}) {
    const Config resolved = document(data);
    const FitData first = read_fit_data(resolved, 3);
    const FitData again = read_fit_data(Config::parse(resolved.dump(), "config.json"), 3);
    EXPECT_EQ(first.train.x, again.train.x);
    EXPECT_EQ(first.test->y, again.test->y);
    EXPECT_NE(first.train.y, read(data, 4).train.y);
  }
}

TEST_F(FitInput, TakesAHundredInputs) {
  std::string sum = "0";
  std::string domain;
  for (int i = 1; i <= 100; ++i) {
    sum += fmt::format(" + sin(pi*x{}/2)^2", i);
    domain += fmt::format(R"("x{}": [-1, 1], )", i);
  }
  const Dataset train =
      read(R"("formula": "exp(()" + sum + R"j()/100)", "train": 5, "domain": {)j" + domain + "}").train;
  double exponent = 0;
  for (const auto& x : train.x) exponent += std::pow(std::sin(std::numbers::pi * x[0] / 2), 2) / 100;
  EXPECT_NEAR(train.y[0][0], std::exp(exponent), 1e-14);
}

TEST_F(FitInput, LaysOutGridsAndPixels) {
  const FitData grid = read(R"("formula": "x", "domain": {"x": [0, 6], "y": [0, 1]}, "sampling": "grid", "train": 10)");
  EXPECT_THAT(grid.train.y[0], ElementsAre(1, 3, 5, 1, 3, 5, 1, 3, 5));
  EXPECT_THAT(grid.warnings, ElementsAre(HasSubstr("9 training points instead of 10")));
  const FitData image = read(R"("formula": "x + y", "pixels": [4, 2])");
  EXPECT_EQ(image.train.image->width, 4);
  EXPECT_THAT(image.train.y[0], ElementsAre(0, 0.25, 0.75, 1, 0, 0, 0, 0.25));
  EXPECT_THAT(image.warnings, ElementsAre(HasSubstr("clipped to [0, 1] at 5 pixels")));
}

TEST_F(FitInput, ExplainsAFaultySource) {
  const std::string line = R"("domain": {"x": [-1, 1]}, )";
  EXPECT_THAT(refusal(line + R"j("formula": "sqrt(x)")j"), HasSubstr("undefined at x = -0."));
  EXPECT_THAT(refusal(line + R"("formula": "x = 2*x")"), HasSubstr("`x` is already in use"));
  EXPECT_THAT(refusal(line + R"("formula": "x", "trian": 9)"), HasSubstr("did you mean `train`"));
  EXPECT_THAT(refusal(line + R"("formula": "x", "file": "t.csv")"), HasSubstr("exactly one of"));
  EXPECT_THAT(refusal(R"("formula": "x", "domain": {"x": [0, "inf"]})"), HasSubstr("must be finite"));
  EXPECT_THAT(refusal(R"("formula": ["x", "y"], "pixels": [4, 4])"), HasSubstr("or three"));
}

TEST_F(FitInput, DropsAndNamesRowsWithoutAFiniteTarget) {
  const FitData data = table("a,y\n1,1\n2,inf\n3,3\n\n4,\n,5\n-inf,6\n#DIV/0!,7\n8,NA\n");
  EXPECT_THAT(data.train.y[0], ElementsAre(1, 3, 5, 6, 7));
  EXPECT_THAT(data.train.x[0], ElementsAre(1, 3, IsNan(), IsNan(), IsNan()));
  EXPECT_THAT(data.warnings, ElementsAre(HasSubstr("3 rows with a missing or infinite target in `y` (lines 3, 6, 10)"),
                                         HasSubstr("3 rows with a missing or infinite input in `a` (lines 7, 8, 9)")));
}

TEST_F(FitInput, MakesOneCategoryOfAllSpellings) {
  const FitData data = table("city,Y\nNew York,+\n new  york ,-\nNew York,+\nNone,-\n,+\nOslo,-\nOslo,+\nOslo,n/a\n");
  EXPECT_THAT(data.train.inputs[0].categories, ElementsAre("New York", "None", "Oslo"));
  EXPECT_THAT(data.train.x[0], ElementsAre(0, 0, 0, 1, IsNan(), 2, 2));
  EXPECT_THAT(data.train.targets[0].categories, ElementsAre("+", "-"));
  EXPECT_THAT(data.warnings, ::testing::Contains(HasSubstr("`New York` and `new  york`")));
  EXPECT_THAT(table("a,y\n1,0\n2,1\n3,1.0\n4,0\n5,1\n", R"("categorical": "y")").train.y[0],
              ElementsAre(0, 1, 1, 0, 1));
}

TEST_F(FitInput, NeverTakesNumbersWithStrayTextForCategories) {
  EXPECT_THAT(table_refusal("a,y\n1,1\n2,2\n<0.1,3\n4,4\n5,5\n"),
              HasSubstr("line 4, column `a`: expected a finite number, found `<0.1`"));
  EXPECT_THAT(table_refusal("a,y\n1,1\n2,2\n3,3\n4,4O\n5,5\n"), HasSubstr("line 5, column `y`"));
  EXPECT_THAT(table_refusal("a,y\n1%,1\n2%,2\n1%,3\n2%,4\n1%,5\n"), HasSubstr("`1%`"));
  std::string censored = "a,y\n";
  for (int i = 0; i < 5000; ++i) censored += i % 7 == 0 ? fmt::format("{},1\n", i) : "<0.1,0\n";
  EXPECT_THAT(table_refusal(censored), HasSubstr("line 3"));
}

TEST_F(FitInput, LeavesOutColumnsThatTeachNothing) {
  const std::string text = ",name,a,empty,b,y\n0,p,1,,5,1\n1,q,2,,4,2\n2,r,3,,3,3\n3,s,4,,2,4\n4,t,5,,1,5\n";
  const FitData data = table(text, R"("ignore": ["B"])");
  EXPECT_THAT(names_of(data.train.inputs), ElementsAre("a"));
  EXPECT_THAT(data.warnings, ElementsAre(HasSubstr("left out `name`"), HasSubstr("left out `empty`")));
  const FitData listed = table(text, R"("inputs": ["b", "name"])");
  EXPECT_THAT(names_of(listed.train.inputs), ElementsAre("b", "name"));
  EXPECT_THAT(listed.warnings, IsEmpty());
}

TEST_F(FitInput, ExplainsATableThatCannotBeFitted) {
  const std::string text = "width,y\n1,a\n2,b\n3,a\n4,b\n5,a\n";
  EXPECT_THAT(table_refusal("a,y\n1,2\n3,4\n"), HasSubstr("found 2 rows"));
  EXPECT_THAT(table_refusal("a,y\n1,a\n2,A\n3,a\n4,a\n5,a\n"), HasSubstr("only the class `a`"));
  EXPECT_THAT(table_refusal("a,y\n1,p\n2,q\n3,r\n4,s\n5,t\n"), HasSubstr("nearly every row"));
  EXPECT_THAT(table_refusal("a,a,y\n1,1,1\n2,2,2\n3,3,3\n4,4,4\n5,5,5\n"), HasSubstr("both named `a`"));
  EXPECT_THAT(table_refusal(text, R"("ignore": "width")"), HasSubstr("no column is left"));
  EXPECT_THAT(table_refusal(text, R"("inputs": ["width", "y"])"), HasSubstr("is a target"));
  EXPECT_THAT(table_refusal(text, R"("test": 0.5)"), HasSubstr("testing on 3 of 5 rows"));
  EXPECT_THAT(refusal(R"("file": "t.csv", "target": "widht")"), HasSubstr("did you mean `width`"));
  EXPECT_THAT(refusal(R"("file": "t.csv", "target": ["width", "y"])"), HasSubstr("the only target"));
}

TEST_F(FitInput, NoticesARowOfTotalsAndAMisspeltClass) {
  const std::string rows = "p,1\nq,2\np,3\nq,4\np,5\nTotal,15\n";
  EXPECT_THAT(table_refusal("site,y\n" + rows), HasSubstr("line 7: `Total` marks a row of totals"));
  EXPECT_EQ(table("site,y\nTotal,0\n" + rows).train.rows(), 7);
  EXPECT_THAT(table("a,y\n1,red\n2,red.\n3,red\n4,blue\n5,blue\n").warnings,
              ElementsAre(HasSubstr("a class that no other row has in `y` (line 3)")));
}

TEST_F(FitInput, SplitsEachClassInProportion) {
  std::string text = "a,y\n";
  for (int i = 0; i < 200; ++i) text += fmt::format("{},{}\n", i, i < 20 ? "rare" : "usual");
  FitData data = table(text, R"("test": 0.25)");
  ASSERT_EQ(data.test->rows(), 50);
  EXPECT_NEAR(std::ranges::count(data.test->y[0], 0), 5, 1);
  std::vector<int> seen(200);
  for (const Dataset* set : {&data.train, &*data.test}) {
    for (std::size_t i = 0; i < set->rows(); ++i) {
      ++seen.at(static_cast<std::size_t>(set->x[0][i]));
      EXPECT_EQ(set->y[0][i], set->x[0][i] < 20 ? 0 : 1);
    }
  }
  EXPECT_THAT(seen, ::testing::Each(1));
}

TEST_F(FitInput, TestsOnAnotherFileWithTheSameCategories) {
  folder.write("test.csv", "Y;A\nyes;1,5\nmaybe;2\nNO;3\n");
  const FitData data = table("a,y\n1,no\n2,yes\n3,no\n4,yes\n5,no\n", R"("test": "test.csv")");
  EXPECT_EQ(data.test->x, (Columns{{1.5, 3}}));
  EXPECT_EQ(data.test->y, (Columns{{1, 0}}));
  EXPECT_THAT(data.warnings, ElementsAre(AllOf(HasSubstr("unseen class"), HasSubstr("line 3"))));
}

TEST_F(FitInput, TakesAMatrixsLastColumnAsTheTarget) {
  folder.write("t.npy", testing::npy_bytes("'|u1'", "(5, 2)", "\1\2\1\3\1\4\1\5\2\6"));
  const Dataset train = read(R"("file": "t.npy")").train;
  EXPECT_THAT(names_of(train.targets), ElementsAre("x2"));
  EXPECT_EQ(train.x, (Columns{{1, 1, 1, 1, 2}}));
  EXPECT_EQ(train.y, (Columns{{2, 3, 4, 5, 6}}));
}

}  // namespace
}  // namespace ansatz::detail
