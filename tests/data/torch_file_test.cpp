#include <ansatz/data/arrays/torch_file.h>

#include <ansatz/core/files.h>
#include <ansatz/core/random.h>
#include <support/errors.h>
#include <support/npy_bytes.h>
#include <support/scratch_folder.h>
#include <support/torch_bytes.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::input_error_of;
using testing::pickled;
using testing::pickled_tensor;

class TorchFile : public ::testing::Test {
 protected:
  [[nodiscard]] NamedArrays read(const std::string& pickle) const {
    const testing::ZipEntries storages{{"0", testing::raw_bytes<float>({0, 1, 2, 3, 4, 5, 6, 7, 8, 9})},
                                       {"1", "\x00\xC1\x80\x3F"s}};
    return parse_torch_file(read_bytes(testing::write_torch_file(folder.path() / "a.pt", pickle, storages)), "a.pt");
  }
  [[nodiscard]] std::string refusal(const std::string& pickle) const {
    return input_error_of([&] { return read(pickle); });
  }

  testing::ScratchFolder folder;
};

TEST_F(TorchFile, HonoursStridesAndOffsets) {
  EXPECT_THAT(read(pickled_tensor("Float", "0", 1, {3, 2}, {1, 5})).at("").values, ElementsAre(1, 6, 2, 7, 3, 8));
  EXPECT_THAT(read(pickled_tensor("Float", "0", 7, {2, 1, 2}, {0, 1000, 2})).at("").values, ElementsAre(7, 9, 7, 9));
  EXPECT_THAT(read(pickled_tensor("Float", "0", 9, {}, {})).at("").values, ElementsAre(9));
  EXPECT_THAT(read(pickled_tensor("Float", "0", 0, {0, 3}, {3, 1})).at("").shape, ElementsAre(0, 3));
}

TEST_F(TorchFile, NamesTensorsByTheirPlaceAndReadsShortFloats) {
  const NamedArrays arrays =
      read("}(" + pickled("a") + "](" + pickled_tensor("Half", "1", 0, {1}, {1}) + "q\x01" + pickled("note") +
           "h\x01"
           "e" +
           pickled(7) + pickled_tensor("BFloat16", "1", 1, {1}, {1}) + "u");
  EXPECT_EQ(arrays.size(), 3);
  EXPECT_THAT(arrays.at("a.2").values, ElementsAre(-2.5));
  EXPECT_THAT(arrays.at("7").values, ElementsAre(1));
}

TEST_F(TorchFile, RefusesAllButPlainData) {
  EXPECT_THAT(refusal("cmy_models\nNetwork\n)R"), HasSubstr("my_models.Network"));
  EXPECT_THAT(refusal(pickled_tensor("ComplexFloat", "0", 0, {1}, {1})), HasSubstr("ComplexFloat"));
  EXPECT_THAT(refusal(pickled_tensor("Float", "0", 1, {2, 5}, {5, 1})), HasSubstr("beyond its storage"));
  EXPECT_THAT(refusal(pickled_tensor("Float", "0", 0, {1 << 30, 1 << 30}, {0, 0})), HasSubstr("memory"));
  EXPECT_THAT(refusal(pickled_tensor("Float", "0", 5, {2}, {-1})), HasSubstr("damaged"));
  EXPECT_THAT(refusal("]q\x01h\x01"
                      "a"),
              HasSubstr("hold themselves"));
  EXPECT_THAT(input_error_of([] { return parse_torch_file("\x80\x02N.", "old.pt"); }), HasSubstr("before PyTorch 1.6"));
}

TEST_F(TorchFile, DamageGivesAnInputErrorOrTensorsOfTheirStatedSize) {
  const std::string whole = "}(" + pickled("a") + pickled_tensor("Float", "0", 1, {3, 2}, {1, 5}) + "u";
  RandomStream random(3);
  int refused = 0;
  for (int trial = 0; trial < 200; ++trial) {
    std::string damaged = whole;
    damaged[random.below(static_cast<int>(whole.size()))] = static_cast<char>(random.below(256));
    try {
      for (const auto& [name, array] : read(damaged)) EXPECT_EQ(array.values.size(), array.shape[0] * array.shape[1]);
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 100);
}

}  // namespace
}  // namespace ansatz::detail
