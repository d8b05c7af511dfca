#include <ansatz/tools/report/png.h>

#include <ansatz/core/error.h>

#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STB_IMAGE_WRITE_STATIC
#define STBI_WRITE_NO_STDIO
#include <stb_image_write.h>

#include <algorithm>
#include <string_view>

namespace ansatz::detail {
namespace {

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t start = 0; start < bytes.size(); start += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - start);
    std::uint32_t group = 0;
    for (std::size_t i = 0; i < count; ++i) group |= static_cast<std::uint8_t>(bytes[start + i]) << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) text += i <= count ? kDigits[group >> (18 - 6 * i) & 63U] : '=';
  }
  return text;
}

}  // namespace

std::string png_data_uri(const std::vector<Rgb>& pixels, int columns) {
  static_assert(sizeof(Rgb) == 3);
  const auto append = [](void* file, void* data, int size) {
    static_cast<std::string*>(file)->append(static_cast<const char*>(data), size);
  };
  std::string png;
  const int rows = static_cast<int>(pixels.size() / columns);
  if (stbi_write_png_to_func(append, &png, columns, rows, 3, pixels.data(), 0) == 0) {
    throw Error("there is not enough memory to encode a picture");
  }
  return "data:image/png;base64," + base64(png);
}

}  // namespace ansatz::detail
