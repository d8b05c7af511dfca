#include <ansatz/core/checksum.h>
#include <ansatz/core/files.h>
#include <ansatz/core/random.h>
#include <ansatz/data/arrays/tensor_file.h>

#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::input_error_of;

class TensorFiles : public ::testing::Test {
 protected:
  TensorFile read(std::string_view bytes) { return read_tensor_file(folder_.write("in.safetensors", bytes)); }

  std::string bytes_of(const TensorFile& file) {
    write_tensor_file(folder_.path() / "out.safetensors", file);
    return read_bytes(folder_.path() / "out.safetensors");
  }

 private:
  testing::ScratchFolder folder_;
};

std::string by_hand(const std::string& header, const std::string& data) {
  return static_cast<char>(header.size()) + std::string(7, '\0') + header + data;
}

bool same_arrays(const TensorFile& a, const TensorFile& b) {
  return std::ranges::equal(a.arrays, b.arrays, [](const auto& x, const auto& y) {
    return x.first == y.first && x.second.dtype == y.second.dtype && x.second.shape == y.second.shape &&
           x.second.bytes == y.second.bytes;
  });
}

bool is_aligned(const ArrayView& array, std::size_t width) {
  return reinterpret_cast<std::uintptr_t>(array.bytes.data()) % width == 0;
}

TEST(Checksum, GivesThePublishedValues) {
  EXPECT_EQ(crc32("123456789"), 0xCBF43926U);
  EXPECT_EQ(crc32("The quick brown fox jumps over the lazy dog"), 0x414FA339U);
  EXPECT_EQ(crc32(" brown fox jumps over the lazy dog", crc32("The quick")), 0x414FA339U);
}

TEST_F(TensorFiles, RandomArraysComeBackWholeAndAligned) {
  RandomStream random(1);
  std::string noise(1000, '\0');
  for (char& c : noise) c = static_cast<char>(random.bits());
  const std::map<std::string, std::size_t> widths{{"U8", 1}, {"BF16", 2}, {"F32", 4}, {"F64", 8}};
  for (int trial = 0; trial < 30; ++trial) {
    TensorFile file;
    if (trial % 2 == 0) file.metadata = {{"config", "{\"λ\": 1} // x\n"}, {"", ""}};
    for (int i = trial % 7; i > 0; --i) {
      auto [dtype, size] = std::pair<std::string, std::size_t>(*std::next(widths.begin(), random.below(4)));
      ArrayView& array = file.arrays["layer." + std::to_string(i)];
      for (int axis = random.below(4); axis > 0; --axis) {
        size *= static_cast<std::size_t>(array.shape.emplace_back(random.below(4)));
      }
      array.dtype = dtype;
      array.bytes = std::string_view(noise).substr(random.bits() % 500, size);
    }
    const TensorFile back = read(bytes_of(file));
    EXPECT_TRUE(same_arrays(back, file));
    EXPECT_EQ(back.metadata, file.metadata);
    for (const auto& [name, array] : back.arrays) EXPECT_TRUE(is_aligned(array, widths.at(array.dtype)));
  }
}

TEST_F(TensorFiles, AlignsTheArraysOfOtherWriters) {
  const TensorFile file = read(by_hand(R"({"b":{"dtype":"F64","shape":[],"data_offsets":[1,9]},)"
                                       R"("a":{"dtype":"U8","shape":[1],"data_offsets":[0,1]}})",
                                       "x12345678"));
  EXPECT_EQ(file.arrays.at("a").bytes, "x");
  EXPECT_EQ(file.arrays.at("b").bytes, "12345678");
  EXPECT_TRUE(is_aligned(file.arrays.at("b"), 8));
}

TEST_F(TensorFiles, NoTruncationOrFlippedBitChangesTheResult) {
  TensorFile file;
  file.arrays["w"] = {.dtype = "F64", .shape = {2, 1}, .bytes = "0123456789abcdef"};
  file.metadata["step"] = "12";
  const std::string good = bytes_of(file);
  RandomStream random(2);
  for (std::size_t i = 0; i < good.size(); ++i) {
    EXPECT_THAT(input_error_of([&] { return read(good.substr(0, i)); }), HasSubstr("cut short"));
    std::string bad = good;
    bad[i] = static_cast<char>(bad[i] ^ (1 << random.below(8)));
    try {
      // Only damage to the checksum's own key gets through.
      const TensorFile back = read(bad);
      EXPECT_TRUE(same_arrays(back, file)) << i;
      EXPECT_EQ(back.metadata.at("step"), "12") << i;
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), HasSubstr("in.safetensors: damaged"));
    }
  }
}

TEST_F(TensorFiles, NamesTheFaultOfAHeader) {
  const auto entry = [](const std::string& name, const std::string& shape, const std::string& offsets) {
    return '"' + name + R"(":{"dtype":"U8","shape":)" + shape + R"(,"data_offsets":)" + offsets + "}";
  };
  const std::vector<std::pair<std::string, std::string>> cases{
      {entry("a", "[3]", "[1,4]"), "`a` follows a gap"},
      {entry("a", "[3]", "[0,3]") + "," + entry("b", "[2]", "[2,4]"), "`b` overlaps"},
      {entry("a", "[2]", "[0,2]") + "," + entry("a", "[2]", "[2,4]"), "duplicate key"},
      {entry("a", "[3]", "[0,3]"), "follow the last array"},
      {entry("a", "[5]", "[0,4]"), "4 bytes where its shape needs 5"},
      {entry("a", "[1000000000000000]", "[0,1000000000000000]"), "cut short"},
      {entry("a", "[4611686018427387905,4]", "[0,4]"), "impossible shape"},
      {entry("a", "[-4]", "[0,4]"), "impossible `shape`"},
      {entry("a", "[4]", "[4,0]"), "impossible `data_offsets`"},
      {entry("a", "4", "[0,4]"), "no list `shape`"},
      {R"("a":{"dtype":"F128","shape":[],"data_offsets":[0,4]})", "unknown dtype `F128`"},
      {R"("a":1)", "no `dtype`"},
      {R"("__metadata__":{"k":1})", "not text"}};
  for (const auto& fault : cases) {
    EXPECT_THAT(input_error_of([&] { return read(by_hand("{" + fault.first + "}", "1234")); }),
                HasSubstr(fault.second));
  }
}

TEST_F(TensorFiles, RefusesToWriteAnArrayAtOddsWithItsShape) {
  TensorFile file;
  file.arrays["w"] = {.dtype = "F32", .shape = {2}, .bytes = "1234"};
  EXPECT_THROW(bytes_of(file), Error);
}

}  // namespace
}  // namespace ansatz::detail
