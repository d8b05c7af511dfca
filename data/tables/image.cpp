#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/image.h>

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_ONLY_JPEG
#define STBI_ONLY_PNG
#define STBI_NO_LINEAR
#define STBI_NO_STDIO
#include <fmt/format.h>
#include <stb_image.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace ansatz::detail {
namespace {

// Calls add(i, length) for each of `from` cells that cell `index` of `to` overlaps. The lengths sum to `from`.
template <class Add>
void for_overlaps(std::int64_t index, std::int64_t to, std::int64_t from, const Add& add) {
  const std::int64_t begin = index * from;
  const std::int64_t end = begin + from;
  for (std::int64_t i = begin / to; i * to < end; ++i) add(i, std::min(end, (i + 1) * to) - std::max(begin, i * to));
}

}  // namespace

Dataset pixel_grid(ImageShape shape, int channels) {
  const double bytes = 8.0 * shape.width * shape.height * (2 + channels);
  if (bytes > usable_memory() / 2) {
    throw InputError(fmt::format("an image of {} by {} pixels needs {}, which is over half the memory; use fewer",
                                 shape.width, shape.height, format_bytes(bytes)));
  }
  Dataset data{.inputs = {{.name = "x"}, {.name = "y"}}, .targets = {{.name = "gray"}}, .image = shape};
  if (channels == 3) data.targets = {{.name = "red"}, {.name = "green"}, {.name = "blue"}};
  data.x.assign(2, std::vector<double>(static_cast<std::size_t>(shape.width) * shape.height));
  std::size_t row = 0;
  for (int line = 0; line < shape.height; ++line) {
    for (int column = 0; column < shape.width; ++column, ++row) {
      data.x[0][row] = (2.0 * column + 1 - shape.width) / shape.width;
      data.x[1][row] = (shape.height - 2.0 * line - 1) / shape.height;
    }
  }
  return data;
}

Image::Image(const std::filesystem::path& file) {
  const auto fail = [&](std::string_view cause) { throw InputError(fmt::format("{}: {}", file.string(), cause)); };
  const std::string bytes = read_bytes(file);
  if (!bytes.starts_with("\x89PNG") && !bytes.starts_with("\xFF\xD8")) fail("this is neither a PNG nor a JPEG image");
  const auto* const start = reinterpret_cast<const stbi_uc*>(bytes.data());
  const auto length = static_cast<int>(std::min<std::size_t>(bytes.size(), std::numeric_limits<int>::max()));
  if (stbi_info_from_memory(start, length, &shape_.width, &shape_.height, &stride_) == 0) {
    fail("the image is damaged, too large, or of a rare kind; save it again as PNG");
  }
  // The decoder holds about three copies, and counts their bytes in an int.
  const double decoded = 2.0 * shape_.width * shape_.height * stride_;
  if (decoded > std::min<double>(usable_memory() / 3, std::numeric_limits<int>::max() / 2.0)) {
    fail(fmt::format("{} by {} pixels are too many to decode; save a smaller copy", shape_.width, shape_.height));
  }
  // Asking for the channels that the header gave keeps a transparent colour from adding one.
  int in_file = 0;
  samples_.reset(stbi_load_16_from_memory(start, length, &shape_.width, &shape_.height, &in_file, stride_),
                 stbi_image_free);
  if (!samples_) fail(fmt::format("the image is damaged ({})", stbi_failure_reason()));
  const std::int64_t count = static_cast<std::int64_t>(shape_.width) * shape_.height * stride_;
  for (std::int64_t i = 0; stride_ >= 3 && channels_ == 1 && i < count; i += stride_) {
    if (samples_[i] != samples_[i + 1] || samples_[i] != samples_[i + 2]) channels_ = 3;
  }
}

Dataset Image::to_dataset(ImageShape size) const {
  Dataset data = pixel_grid(size, channels_);
  const double white = 65535.0 * shape_.width * shape_.height;
  for (int channel = 0; channel < channels_; ++channel) {
    std::vector<double>& values = data.y.emplace_back();
    values.reserve(data.x[0].size());
    for (int line = 0; line < size.height; ++line) {
      for (int column = 0; column < size.width; ++column) {
        std::int64_t sum = 0;
        for_overlaps(line, size.height, shape_.height, [&](std::int64_t i, std::int64_t height) {
          for_overlaps(column, size.width, shape_.width, [&](std::int64_t j, std::int64_t width) {
            sum += height * width * samples_[(i * shape_.width + j) * stride_ + channel];
          });
        });
        values.push_back(static_cast<double>(sum) / white);
      }
    }
  }
  return data;
}

}  // namespace ansatz::detail
