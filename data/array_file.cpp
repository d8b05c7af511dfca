#include <ansatz/data/array_file.h>

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/element_type.h>
#include <ansatz/data/arrays/npy.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/data/arrays/torch_file.h>
#include <ansatz/data/tables/text_table.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Room for the header and the name of an archive's first entry, which tell PyTorch's from NumPy's.
constexpr std::size_t kFirstZipEntry = 1000;

Array numbers_of(const NpyArray& array) { return {{array.shape().begin(), array.shape().end()}, array.numbers()}; }

NamedArrays read_safetensors(const std::filesystem::path& file) {
  NamedArrays arrays;
  const TensorFile stored = read_tensor_file(file);
  for (const auto& [name, array] : stored.arrays) {
    const auto type = std::ranges::find(element_types(), array.dtype, &ElementType::code);
    if (type == element_types().end())
      throw InputError(
          fmt::format("{}: {} has the type {}, which is not read", file.string(), quote(name), quote(array.dtype)));
    Array& numbers = arrays[name] = {array.shape, std::vector<double>(array.bytes.size() / type->bytes)};
    for (std::size_t k = 0; k < numbers.values.size(); ++k)
      numbers.values[k] = type->read(&array.bytes[k * type->bytes]);
  }
  return arrays;
}

Array matrix_of(const TextTable& table) {
  const std::size_t columns = table.names().size();
  Array matrix{{static_cast<std::int64_t>(table.rows()), std::ssize(table.names())},
               std::vector<double>(table.rows() * columns)};
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; const double value : table.numbers(static_cast<int>(j)))
      matrix.values[i++ * columns + j] = value;
  }
  return matrix;
}

}  // namespace

NamedArrays read_arrays(const std::filesystem::path& file) {
  std::string bytes = read_bytes(file);
  NamedArrays arrays;
  if (NpyArray::has_signature(bytes)) {
    arrays[""] = numbers_of(NpyArray(std::move(bytes), file.string()));
  } else if (bytes.size() > 8 && bytes.compare(5, 4, "\0\0\0{", 4) == 0) {
    arrays = read_safetensors(file);
  } else if (bytes.starts_with("\x80\x02") ||
             (bytes.starts_with("PK\3\4") && bytes.substr(0, kFirstZipEntry).find("/data.pkl") != std::string::npos)) {
    arrays = parse_torch_file(bytes, file.string());
  } else if (bytes.starts_with("PK\3\4")) {
    for (const NamedArray& named : parse_npz(bytes, file.string())) {
      if (!named.array.fields()[0].is_text()) arrays[named.name] = numbers_of(named.array);
    }
  } else {
    arrays[""] = matrix_of(read_text_table(file));
  }
  return arrays;
}

Array take_array(NamedArrays& arrays, const std::string& name, const std::filesystem::path& file) {
  const auto found = arrays.size() == 1 && (name.empty() || arrays.contains("")) ? arrays.begin() : arrays.find(name);
  if (found != arrays.end()) return std::move(arrays.extract(found).mapped());
  std::vector<std::string> names;
  for (const auto& entry : arrays) names.push_back(entry.first);
  if (names.empty()) throw InputError(fmt::format("{}: it holds no further array for {}", file.string(), quote(name)));
  throw InputError(fmt::format("{}: {}; it holds {}", file.string(),
                               name.empty() ? "name one of its arrays" : "there is no array " + quote(name),
                               quote_list(names, "and")));
}

Array read_array(const std::filesystem::path& file, const std::string& name) {
  NamedArrays arrays = read_arrays(file);
  return take_array(arrays, name, file);
}

std::string format_npy(const Array& array) {
  std::string header = fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}{})}}",
                                   fmt::join(array.shape, ", "), array.shape.size() == 1 ? "," : "");
  header.resize((header.size() + 74) / 64 * 64 - 11, ' ');
  header += '\n';
  return std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size() % 256) +
         static_cast<char>(header.size() / 256) + header +
         std::string(reinterpret_cast<const char*>(array.values.data()), 8 * array.values.size());
}

}  // namespace ansatz::detail
