#include <ansatz/data/tables/image.h>

#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STB_IMAGE_WRITE_STATIC
#define STBI_WRITE_NO_STDIO
#include <gmock/gmock.h>
#include <stb_image_write.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

namespace ansatz::detail {
namespace {

using ::testing::DoubleEq;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Places in a PNG's header, whose checksum the decoder does not read.
constexpr std::size_t kWidth = 16;
constexpr std::size_t kHeight = 20;
constexpr std::size_t kDepth = 24;
constexpr std::size_t kColourType = 25;

void append(void* file, void* data, int size) {
  static_cast<std::string*>(file)->append(static_cast<char*>(data), size);
}

std::string png(int width, int height, const std::vector<std::uint8_t>& samples) {
  std::string file;
  const int channels = static_cast<int>(samples.size()) / (width * height);
  stbi_write_png_to_func(append, &file, width, height, channels, samples.data(), 0);
  return file;
}

Image image_of(const std::string& bytes) { return Image(testing::ScratchFolder().write("picture", bytes)); }

Dataset pixels_of(const std::string& bytes) {
  const Image image = image_of(bytes);
  return image.to_dataset(image.shape());
}

TEST(Image, GivesColoursFromTheTopLeftWithoutAlpha) {
  const Dataset data = pixels_of(png(2, 2, {255, 0, 0, 9, 0, 51, 0, 9, 0, 0, 255, 9, 0, 0, 0, 9}));
  EXPECT_EQ(data.targets.back().name, "blue");
  EXPECT_EQ(data.x, (Columns{{-0.5, 0.5, -0.5, 0.5}, {0.5, 0.5, -0.5, -0.5}}));
  EXPECT_EQ(data.y, (Columns{{1, 0, 0, 0}, {0, 0.2, 0, 0}, {0, 0, 1, 0}}));
}

TEST(Image, DetectsGrey) {
  const Dataset data = pixels_of(png(2, 1, {51, 51, 51, 255, 255, 255}));
  EXPECT_EQ(data.targets, std::vector<Variable>{{.name = "gray"}});
  EXPECT_EQ(data.y, (Columns{{0.2, 1}}));
}

TEST(Image, KeepsSixteenBits) {
  std::string file = png(2, 1, {1, 2, 255, 254});
  file[kDepth] = 16;
  file[kColourType] = 0;
  EXPECT_EQ(pixels_of(file).y, (Columns{{258 / 65535.0, 65534 / 65535.0}}));
}

TEST(Image, ReadsJpeg) {
  std::vector<std::uint8_t> samples;
  for (int i = 0; i < 64; ++i) samples.insert(samples.end(), {204, 102, 51});
  std::string file;
  stbi_write_jpg_to_func(append, &file, 8, 8, 3, samples.data(), 95);
  EXPECT_THAT(pixels_of(file).y,
              ElementsAre(Each(DoubleNear(0.8, 0.01)), Each(DoubleNear(0.4, 0.01)), Each(DoubleNear(0.2, 0.01))));
}

TEST(Image, ShrinksByAveragingOverAreas) {
  const Dataset data = image_of(png(3, 2, {255, 255, 0, 255, 0, 0})).to_dataset({.width = 2, .height = 1});
  EXPECT_THAT(data.y[0], ElementsAre(DoubleEq(5.0 / 6), DoubleEq(1.0 / 6)));
}

TEST(Image, SaysWhatItCannotRead) {
  const auto refusal_of = [](const std::string& bytes) { return testing::input_error_of([&] { image_of(bytes); }); };
  std::string file = png(2, 1, {1, 2});
  EXPECT_THAT(refusal_of("GIF89a"), HasSubstr("neither a PNG nor a JPEG"));
  EXPECT_THAT(refusal_of(file.substr(0, 45)), HasSubstr("damaged"));
  file[kWidth + 2] = file[kHeight + 2] = 120;
  EXPECT_THAT(refusal_of(file), HasSubstr("30722 by 30721 pixels are too many"));
}

}  // namespace
}  // namespace ansatz::detail
