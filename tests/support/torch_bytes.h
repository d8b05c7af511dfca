// Writes what `torch.save` does, instruction by instruction.
#pragma once

#include <support/zip_file.h>

#include <cstdint>

namespace ansatz::testing {

inline std::string pickled(std::int32_t value) { return "J" + std::string(reinterpret_cast<const char*>(&value), 4); }
inline std::string pickled(const std::string& text) {
  return "X" + pickled(static_cast<int>(text.size())).substr(1) + text;
}

inline std::string pickled(const std::vector<int>& values) {
  std::string bytes = "(";
  for (const int value : values) bytes += pickled(value);
  return bytes + "t";
}

inline std::string pickled_tensor(const std::string& type, const std::string& key, int offset,
                                  const std::vector<int>& shape, const std::vector<int>& strides) {
  return "ctorch._utils\n_rebuild_tensor_v2\n((" + pickled("storage") + "ctorch\n" + type + "Storage\n" + pickled(key) +
         pickled("cuda:0") + pickled(0) + "tQ" + pickled(offset) + pickled(shape) + pickled(strides) +
         "\x89"
         "ccollections\nOrderedDict\n)RtR";
}

inline std::filesystem::path write_torch_file(const std::filesystem::path& file, const std::string& pickle,
                                              ZipEntries storages) {
  for (auto& entry : storages) entry.first = "saved/data/" + entry.first;
  storages.emplace_back("saved/data.pkl", "\x80\x02" + pickle + ".");
  return write_zip(file, storages);
}

/// A dictionary of contiguous float64 tensors.
class StateDictionary {
 public:
  void add(const std::string& name, const std::vector<int>& shape, const std::vector<double>& values) {
    std::vector<int> strides(shape.size(), 1);
    for (std::size_t axis = shape.size(); axis-- > 1;) strides[axis - 1] = strides[axis] * shape[axis];
    items_ += pickled(name) + pickled_tensor("Double", name, 0, shape, strides);
    storages_.emplace_back(name, std::string(reinterpret_cast<const char*>(values.data()), 8 * values.size()));
  }

  void write(const std::filesystem::path& file) const { write_torch_file(file, "}(" + items_ + "u", storages_); }

 private:
  std::string items_;
  ZipEntries storages_;
};

}  // namespace ansatz::testing
