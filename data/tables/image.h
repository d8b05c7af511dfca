// Pictures as data: PNG and JPEG files in, pixels as rows out.
#pragma once

#include <ansatz/data/tables/dataset.h>

#include <cstdint>
#include <filesystem>
#include <memory>

namespace ansatz::detail {

/// The inputs and the targets' names for an image of one or three channels. `y` is left to fill.
Dataset pixel_grid(ImageShape shape, int channels);

/// A decoded picture without its alpha channel. It is grey if red, green and blue agree everywhere.
class Image {
 public:
  /// Throws InputError for what is no PNG or JPEG, or would not fit in memory.
  explicit Image(const std::filesystem::path& file);

  [[nodiscard]] ImageShape shape() const { return shape_; }
  /// Each pixel is the mean over the area that it covers.
  [[nodiscard]] Dataset to_dataset(ImageShape size) const;

 private:
  std::shared_ptr<const std::uint16_t[]> samples_;
  ImageShape shape_;
  int stride_ = 0;
  int channels_ = 1;
};

}  // namespace ansatz::detail
