#include <ansatz/models/module/stored_module.h>

#include <ansatz/core/checksum.h>
#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/models/module/option_names.h>
#include <ansatz/models/module/parts.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

constexpr int kModuleVersion = 1;
constexpr const char* kStructureKey = "ansatz_structure";
constexpr const char* kChecksumKey = "ansatz_checksum";
constexpr std::string_view kSameOptions =
    "; a file without options, as version 0.1 wrote them, needs a module of the options that it was saved with";

std::int64_t checksum_of(const std::string& structure, const std::map<std::string, at::Tensor>& tensors) {
  std::uint32_t sum = crc32(structure);
  for (const auto& [name, tensor] : tensors) {
    const at::Tensor host = tensor.detach().cpu().contiguous();
    sum = crc32(c10::str(name, host.dtype(), host.sizes()), sum);
    sum = crc32({static_cast<const char*>(host.const_data_ptr()), host.nbytes()}, sum);
  }
  return sum;
}

int stored_grid(const StoredModule& stored, const std::string& prefix, int degree) {
  const at::Tensor& coefficients = stored.tensor(prefix + "coefficients");
  return coefficients.dim() == 3 ? static_cast<int>(std::max<std::int64_t>(coefficients.size(1) - degree, 1)) : 1;
}

void assume_polynomial(KanEdgeOptions& edges) {
  if (edges.extension == SplineExtension::kAutomatic) edges.extension = SplineExtension::kPolynomial;
}

}  // namespace

void write_structure(const torch::nn::Module& module, std::string_view kind, const std::string& options,
                     torch::serialize::OutputArchive& archive) {
  const std::string structure =
      fmt::format(R"({{"version":{},"kind":"{}","dtype":"{}","options":{}}})", kModuleVersion, kind,
                  word_for(tensor_options_of(module, {}).dtype().toScalarType(), dtype_names()), options);
  std::map<std::string, at::Tensor> tensors;
  for (const auto& entry : module.named_parameters(/*recurse=*/false)) tensors[entry.key()] = entry.value();
  for (const auto& entry : module.named_buffers(/*recurse=*/false)) tensors[entry.key()] = entry.value();
  archive.write(kStructureKey, c10::IValue(structure));
  archive.write(kChecksumKey, c10::IValue(checksum_of(structure, tensors)));
}

torch::serialize::InputArchive open_archive(std::istream& stream, const std::string& source,
                                            std::optional<at::Device> device) {
  torch::serialize::InputArchive archive;
  try {
    archive.load_from(stream, device);
  } catch (const std::exception& error) {
    const std::string_view reason = error.what();
    throw InputError(
        fmt::format("{} is damaged, or torch::save did not write it: {}", source, reason.substr(0, reason.find('\n'))));
  }
  return archive;
}

StoredModule::StoredModule(torch::serialize::InputArchive& archive) { structure_ = read(archive, ""); }

std::string StoredModule::read(torch::serialize::InputArchive& archive, const std::string& prefix) {
  std::map<std::string, at::Tensor> tensors;
  c10::IValue structure;
  c10::IValue checksum;
  for (const std::string& key : archive.keys()) {
    c10::IValue value;
    archive.read(key, value);
    if (key == kStructureKey) structure = value;
    if (key == kChecksumKey) checksum = value;
    if (value.isTensor() && value.toTensor().defined()) {
      entries_[prefix + key] = tensors[key] = value.toTensor();
    } else if (torch::serialize::InputArchive child; value.isObject() && archive.try_read(key, child)) {
      read(child, prefix + key + ".");
    }
  }
  if (structure.isNone() && checksum.isNone()) return "";
  if (!structure.isString() || !checksum.isInt() || checksum.toInt() != checksum_of(structure.toStringRef(), tensors))
    throw InputError("the saved module is damaged: its checksum does not match what it holds");
  return structure.toStringRef();
}

std::optional<Config> StoredModule::options(std::string_view kind) const {
  if (structure_.empty()) return std::nullopt;
  const Config structure = Config::parse(structure_, "the saved module");
  if (const std::int64_t version = structure["version"].integer(); version > kModuleVersion) {
    throw InputError(fmt::format("the saved module has version {} of its format, and this ansatz reads only up to {}",
                                 version, kModuleVersion));
  }
  if (const std::string stored = structure["kind"].text(); stored != kind)
    throw InputError(fmt::format("the saved module is an ansatz::{}, not an ansatz::{}", stored, kind));
  return structure["options"];
}

const at::Tensor& StoredModule::tensor(const std::string& path) const {
  const auto found = entries_.find(path);
  if (found == entries_.end()) {
    throw InputError(fmt::format("the saved module has no tensor {}, so it is of another kind or shape{}", quote(path),
                                 structure_.empty() ? kSameOptions : ""));
  }
  return found->second;
}

at::Device StoredModule::device() const { return entries_.empty() ? at::kCPU : entries_.begin()->second.device(); }

at::ScalarType StoredModule::dtype() const {
  return Config::parse(structure_, "the saved module")["dtype"].choice(dtype_names());
}

void StoredModule::copy_into(const torch::nn::Module& module) const {
  for (const auto& tensors : {module.named_parameters(), module.named_buffers()}) {
    for (const auto& entry : tensors) {
      const at::Tensor& values = tensor(entry.key());
      if (values.sizes() != entry->sizes()) {
        throw InputError(fmt::format("{} was saved with the shape {}, but has the shape {} here{}", quote(entry.key()),
                                     c10::str(values.sizes()), c10::str(entry->sizes()),
                                     structure_.empty() ? kSameOptions : ""));
      }
      entry->detach().copy_(values.detach());
    }
  }
}

void StoredModule::require_no_others(const torch::nn::Module& module, const torch::nn::Module& other) const {
  std::set<std::string> known;
  for (const auto& tensors :
       {module.named_parameters(), module.named_buffers(), other.named_parameters(), other.named_buffers()}) {
    for (const auto& entry : tensors) known.insert(entry.key());
  }
  for (const auto& [path, entry] : entries_) {
    if (!known.contains(path))
      throw InputError(
          fmt::format("the saved module has a tensor {}, and this one has not{}", quote(path), kSameOptions));
  }
}

void StoredModule::load_other_parts(torch::nn::Module& module, const std::vector<std::string>& own,
                                    torch::serialize::InputArchive& archive) const {
  const auto is_other = [&](const std::string& name) { return std::ranges::count(own, name) == 0; };
  // All tensors are found before any is changed.
  std::vector<std::pair<at::Tensor, at::Tensor>> found;
  for (const auto& tensors : {module.named_parameters(/*recurse=*/false), module.named_buffers(/*recurse=*/false)}) {
    for (const auto& entry : tensors) {
      if (is_other(entry.key())) found.emplace_back(entry.value(), tensor(entry.key()));
    }
  }
  for (const auto& entry : module.named_children()) {
    if (!is_other(entry.key()) || !entry.value()->is_serializable()) continue;
    torch::serialize::InputArchive child;
    archive.read(entry.key(), child);
    entry.value()->load(child);
  }
  for (const auto& [destination, values] : found) replace_data(destination, values.detach().to(destination.dtype()));
}

void StoredModule::freeze_as_stored(const torch::nn::Module& module) const {
  for (const auto& entry : module.named_parameters()) entry->set_requires_grad(tensor(entry.key()).requires_grad());
}

void assume_first_version(KanLayerOptions& options, const StoredModule& stored) {
  assume_polynomial(options.edges);
  options.grid = stored_grid(stored, "", options.degree);
}

void assume_first_version(KanOptions& options, const StoredModule& stored, const std::string& prefix) {
  assume_polynomial(options.edges);
  std::vector<int> grids(options.shape.size() - 1);
  for (std::size_t l = 0; l < grids.size(); ++l)
    grids[l] =
        stored_grid(stored, fmt::format("{}layer_{}.", prefix, l), options.degree[options.degree.size() == 1 ? 0 : l]);
  if (options.grid.size() == 1 && std::ranges::min(grids) == std::ranges::max(grids)) grids.resize(1);
  options.grid = grids;
}

void assume_first_version(KanoOptions& options, const StoredModule& stored) {
  assume_first_version(options.symbol, stored, "symbol.");
  if (options.activation) assume_first_version(*options.activation, stored, "activation.");
}

}  // namespace ansatz::detail
