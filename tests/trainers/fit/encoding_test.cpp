#include <ansatz/trainers/fit/encoding.h>

#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsNan;
using ::testing::Pointwise;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

Encoding encoding_of(const std::vector<double>& values) {
  return Encoding::fit({.inputs = {{.name = "a"}}, .targets = {{.name = "y"}}, .x = {values}, .y = {values}});
}

Dataset mixed_table() {
  return {.inputs = {{.name = "size"},
                     {.name = "wet", .categories = {"no", "yes"}},
                     {.name = "gear", .categories = {"1", "2", "3", "4"}}},
          .targets = {{.name = "kind \"é\"", .categories = {"a", "b", "c"}}},
          .x = {{0, 10, 100, kNan}, {0, 1, kNan, 1}, {0, 1, 2, kNan}},
          .y = {{0, 1, 2, 1}}};
}

TEST(Encoding, GivesTheSameFeaturesAndTargetsInAnyUnits) {
  for (const auto& [offset, unit] :
       {std::pair{0.0, 5.0}, {0, 1e6}, {0, 1e-9}, {1e9, 1.0 / 64}, {0, 1e300}, {0, 1e-300}}) {
    const std::vector<double> values{offset - unit, offset, offset, offset + 3 * unit};
    const Encoding encoding = encoding_of(values);
    EXPECT_THAT(encoding.encode_inputs({values})[0], Pointwise(DoubleNear(1e-14), {-1.0, -0.5, -0.5, 1.0}));
    const Columns targets = encoding.encode_targets({values});
    EXPECT_THAT(targets[0], Pointwise(DoubleNear(1e-14), {-1.0, -1.0 / 3, -1.0 / 3, 5.0 / 3}));
    EXPECT_THAT(encoding.decode_outputs(targets)[0], Pointwise(DoubleNear(1e-14 * unit), values));
    EXPECT_EQ(Encoding::from_json(encoding.to_json()), encoding);
  }
}

TEST(Encoding, HandlesConstantAndTwoValuedColumns) {
  for (const std::vector<double>& values : Columns{{0, 0}, {7, 7}, {0.3, 0.1 + 0.2}}) {
    const Encoding encoding = encoding_of(values);
    EXPECT_THAT(encoding.encode_inputs({{values[0], 99, kNan}})[0], Each(0));
    EXPECT_THAT(encoding.encode_targets({values})[0], Each(DoubleNear(0, 1e-15)));
  }
  EXPECT_TRUE(encoding_of({0, 1, 1, 0}).feature_list()[0].discrete);
  EXPECT_FALSE(encoding_of({0, 0, 0, 1, 2}).feature_list()[0].discrete);
}

TEST(Encoding, SpreadsCategoriesAndFillsGaps) {
  const Dataset data = mixed_table();
  const Encoding encoding = Encoding::fit(data);
  EXPECT_EQ(encoding.encode_inputs(data.x),
            (Columns{{-1, -0.8, 1, -0.8}, {-1, 1, 0, 1}, {1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 0}}));
  EXPECT_EQ(encoding.encode_inputs({{0}, {0}, {3}}).back()[0], 0) << "no training row has this category";
  EXPECT_EQ(encoding.feature_list()[1].name, "wet=yes");
  EXPECT_EQ(encoding.outputs(), 3);
  EXPECT_EQ(encoding.encode_targets(data.y), data.y);
  EXPECT_EQ(encoding.decode_outputs({{0, 5}, {-1, 2}, {3, 1}}), (Columns{{2, 0}}));
  EXPECT_EQ(Encoding::from_json(encoding.to_json()), encoding);
}

TEST(Encoding, ReadsItsStoredFormAndRefusesADamagedOne) {
  std::string text = R"({"inputs":[{"name":"a"}],"features":[{"name":"a","input":0,"centre":2.0,"half_width":1.0,)"
                     R"("median":1.0,"discrete":true}],"targets":[{"name":"y","centre":2.0,"scale":1.0}]})";
  EXPECT_EQ(Encoding::from_json(text), encoding_of({1, 3}));
  text[text.find(":0,") + 1] = '1';
  EXPECT_THAT(testing::input_error_of([&] { return Encoding::from_json(text); }), HasSubstr("features[0].input"));
}

TEST(Query, MatchesByNameKeepsEveryRowAndCountsDoubts) {
  const testing::ScratchFolder folder;
  const Encoding encoding = Encoding::fit(mixed_table());
  const Query query = read_query(
      *read_sheet(folder.write("q.csv", "note,Gear, WET ,size\nx,2.0,Yes,100.9\ny,9,no,101.1\nz,1,,\nw,3e0,no,-50\n")),
      encoding);
  EXPECT_THAT(query.x, ElementsAre(ElementsAre(100.9, 101.1, IsNan(), -50), ElementsAre(1, 0, IsNan(), 0),
                                   ElementsAre(1, IsNan(), 0, 2)));
  EXPECT_THAT(query.warnings, ElementsAre(AllOf(HasSubstr("1 row with a missing"), HasSubstr("(line 4)")),
                                          AllOf(HasSubstr("1 row with an unseen category"), HasSubstr("`9`")),
                                          HasSubstr("2 rows with a value beyond the training range in `size`")));
  EXPECT_THAT(testing::input_error_of(
                  [&] { return read_query(*read_sheet(folder.write("q.csv", "size,wet\n1,no\n")), encoding); }),
              HasSubstr("no column `gear`"));
  EXPECT_THAT(read_query(*read_sheet(folder.write("q.csv", "a\n1\n\"\"\n3\n")), encoding_of({1, 3})).x[0],
              ElementsAre(1, IsNan(), 3));
}

}  // namespace
}  // namespace ansatz::detail
