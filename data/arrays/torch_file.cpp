#include <ansatz/data/arrays/torch_file.h>

#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/element_type.h>
#include <ansatz/data/arrays/pickle.h>
#include <ansatz/data/arrays/zip.h>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace ansatz::detail {
namespace {

using Kind = Pickle::Kind;
using Object = Pickle::Object;
using Sizes = std::vector<std::int64_t>;

constexpr std::string_view kTensor = "torch._utils._rebuild_tensor_v2";
constexpr std::string_view kParameter = "torch._utils._rebuild_parameter";
// Far above what a saved model needs. A pickle's containers may share or hold each other, so a walk could be endless.
constexpr int kDeepest = 32;
constexpr std::size_t kMostAxes = 32;
constexpr std::size_t kMostVisits = 4'000'000;
constexpr std::size_t kLongestName = 1000;

const ElementType* storage_type(std::string_view name) {
  const auto type = std::ranges::find(element_types(), name, [](const ElementType& candidate) {
    return fmt::format("torch.{}Storage", candidate.torch_name);
  });
  return type == element_types().end() ? nullptr : &*type;
}

bool is_allowed(std::string_view name) {
  return name == kTensor || name == kParameter || name == "torch.Size" || storage_type(name) != nullptr;
}

[[noreturn]] void malformed() { throw InputError("the description of a tensor is damaged"); }

class TensorCollector {
 public:
  explicit TensorCollector(std::vector<ZipEntry> entries) {
    // Every entry lies in one folder, which is named after the file as it was saved.
    for (ZipEntry& entry : entries) files_[entry.name.substr(entry.name.find('/') + 1)] = std::move(entry.bytes);
    if (!files_.contains("data.pkl")) throw InputError("it is an archive, but not one that `torch.save` wrote");
    if (files_.contains("constants.pkl")) throw InputError("it is a TorchScript program; save its `state_dict()`");
    if (files_["byteorder"] == "big") throw InputError("it is big-endian; load and save it again with PyTorch");
    pickle_ = read_pickle(files_["data.pkl"], is_allowed);
  }

  NamedArrays collect() {
    visit(pickle_.objects[pickle_.root], "", 0);
    return std::move(arrays_);
  }

 private:
  [[nodiscard]] const Object& item(const Object& parent, std::size_t position, Kind kind) const {
    if (position >= parent.items.size() || pickle_.objects[parent.items[position]].kind != kind) malformed();
    return pickle_.objects[parent.items[position]];
  }

  [[nodiscard]] std::int64_t count_at(const Object& parent, std::size_t position) const {
    const std::int64_t value = item(parent, position, Kind::kInteger).integer;
    if (value < 0) malformed();
    return value;
  }

  [[nodiscard]] Sizes counts_at(const Object& parent, std::size_t position) const {
    const Object& list = item(parent, position, Kind::kSequence);
    if (list.items.size() > kMostAxes) malformed();
    Sizes counts(list.items.size());
    for (std::size_t axis = 0; axis < counts.size(); ++axis) counts[axis] = count_at(list, axis);
    return counts;
  }

  void visit(const Object& object, const std::string& name, int depth) {  // NOLINT(misc-no-recursion): bounded.
    if (depth > kDeepest || ++visits_ > kMostVisits || name.size() > kLongestName)
      throw InputError("its containers nest too deeply, hold themselves, or have overlong keys");
    const std::string prefix = name.empty() ? "" : name + ".";
    if (object.kind == Kind::kSequence) {
      for (std::size_t i = 0; i < object.items.size(); ++i)
        visit(pickle_.objects[object.items[i]], prefix + std::to_string(i), depth + 1);
    } else if (object.kind == Kind::kDictionary) {
      for (std::size_t i = 0; i < object.items.size(); i += 2) {
        const Object& key = pickle_.objects[object.items[i]];
        visit(pickle_.objects[object.items[i + 1]],
              prefix + (key.kind == Kind::kText ? key.text : std::to_string(key.integer)), depth + 1);
      }
    } else if (object.kind == Kind::kCall && object.text == kParameter) {
      visit(item(object, 0, Kind::kCall), name, depth + 1);
    } else if (object.kind == Kind::kCall && object.text == kTensor && !arrays_.emplace(name, tensor(object)).second) {
      throw InputError("two of its tensors are named " + quote(name));
    }
  }

  // The arguments are (storage, offset, shape, strides, ...), and a storage is ("storage", type, key, device, size).
  Array tensor(const Object& call) {
    const Object& storage = item(call, 0, Kind::kPersistent);
    const ElementType* type = storage_type(item(storage, 1, Kind::kName).text);
    const auto file = files_.find("data/" + item(storage, 2, Kind::kText).text);
    Array array{.shape = counts_at(call, 2)};
    const Sizes strides = counts_at(call, 3);
    if (type == nullptr || file == files_.end() || strides.size() != array.shape.size()) malformed();
    if (call.items.size() > 6 && !pickle_.objects[call.items[6]].items.empty())
      throw InputError("a tensor is a lazily negated view; save it after `resolve_neg()`");
    if (std::ranges::count(array.shape, 0) > 0) return array;

    std::int64_t position = count_at(call, 1);
    double size = 1;
    auto last = static_cast<double>(position);
    for (std::size_t axis = 0; axis < strides.size(); ++axis) {
      size *= static_cast<double>(array.shape[axis]);
      last += static_cast<double>(array.shape[axis] - 1) * static_cast<double>(strides[axis]);
    }
    if ((last + 1) * static_cast<double>(type->bytes) > static_cast<double>(file->second.size()))
      throw InputError("a tensor reaches beyond its storage");
    memory_ -= 8 * size;
    if (memory_ < 0) throw InputError("its tensors need more than half of the memory");

    array.values.resize(static_cast<std::size_t>(size));
    Sizes index(strides.size());
    for (double& value : array.values) {
      value = type->read(&file->second[position * type->bytes]);
      for (std::size_t axis = index.size(); axis-- > 0;) {
        if (index[axis] + 1 < array.shape[axis]) {
          ++index[axis];
          position += strides[axis];
          break;
        }
        position -= std::exchange(index[axis], 0) * strides[axis];
      }
    }
    return array;
  }

  std::map<std::string, std::string> files_;
  Pickle pickle_;
  NamedArrays arrays_;
  std::size_t visits_ = 0;
  double memory_ = usable_memory() / 2;
};

}  // namespace

NamedArrays parse_torch_file(std::string_view bytes, const std::string& source) {
  if (bytes.starts_with('\x80'))
    throw InputError(source + ": it is a bare pickle, as before PyTorch 1.6; load and save it again with `torch.save`");
  std::vector<ZipEntry> entries = unzip(bytes, source);
  try {
    return TensorCollector(std::move(entries)).collect();
  } catch (const InputError& error) {
    throw InputError(source + ": " + error.what());
  }
}

}  // namespace ansatz::detail
