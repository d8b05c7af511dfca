#include <ansatz/tools/report/png.h>

#include <ansatz/core/error.h>

#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STB_IMAGE_WRITE_STATIC
#define STBI_WRITE_NO_STDIO
#include <stb_image_write.h>

#include <ansatz/core/base64.h>
#include <algorithm>
#include <string_view>

namespace ansatz::detail {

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
