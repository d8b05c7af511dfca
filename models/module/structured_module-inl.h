// The members of StructuredModule, for the one source of each module that instantiates them. An Impl has a constructor
// from Unbuilt and a name, `kKind`. Its Options have `validate`, `describe_options` and `read_options`.
#pragma once

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/models/module/description.h>
#include <ansatz/models/module/parts.h>
#include <ansatz/models/module/stored_module.h>

#include <c10/core/InferenceMode.h>

#include <sstream>

namespace ansatz {
namespace detail {

/// Throws InputError unless the values fit. It is a module of its own, so that no other is harmed if they do not.
template <class Impl, class Options>
std::shared_ptr<Impl> module_from(const StoredModule& stored, Options options, const at::TensorOptions& like) {
  options.dtype = like.dtype().toScalarType();
  std::shared_ptr<Impl> module = Impl::undrawn(options);
  module->to(like.device());
  stored.copy_into(*module);
  module->check_values();
  return module;
}

template <class Impl, class Options>
std::shared_ptr<Impl> module_from(std::istream& stream, const std::string& source, std::optional<at::Device> device) {
  const c10::InferenceMode ordinary(false);
  torch::serialize::InputArchive archive = open_archive(stream, source, device);
  try {
    const StoredModule stored(archive);
    const std::optional<Config> options = stored.options(Impl::kKind);
    if (!options) {
      throw InputError(
          "it has no options, so it holds a module of version 0.1 or none of ours; make the module that was saved, "
          "and use torch::load");
    }
    auto module =
        module_from<Impl>(stored, read_options<Options>(*options), at::dtype(stored.dtype()).device(stored.device()));
    stored.freeze_as_stored(*module);
    return module;
  } catch (const InputError& error) {
    throw InputError(source + ": " + error.what());
  }
}

}  // namespace detail

template <class Impl, class Options>
void StructuredModule<Impl, Options>::restructure(Options options, const at::TensorOptions& tensor_options) {
  validate(options);
  // What is made or loaded for inference may be trained later.
  const c10::InferenceMode ordinary(false);
  options_ = std::move(options);
  detail::Parts parts(*this, tensor_options);
  declare(parts);
  own_parts_ = parts.replace(own_parts_);
}

template <class Impl, class Options>
std::shared_ptr<Impl> StructuredModule<Impl, Options>::undrawn(const Options& options) {
  auto module = std::make_shared<Impl>(detail::Unbuilt(0));
  module->restructure(options, detail::tensor_options_of(*module, options.dtype));
  return module;
}

template <class Impl, class Options>
void StructuredModule<Impl, Options>::reset() {
  restructure(present_options(), detail::tensor_options_of(*this, options_.dtype));
  reset_parameters();
}

template <class Impl, class Options>
void StructuredModule<Impl, Options>::save(torch::serialize::OutputArchive& archive) const {
  torch::nn::Module::save(archive);
  detail::write_structure(*this, Impl::kKind, detail::describe_options(present_options()), archive);
}

template <class Impl, class Options>
void StructuredModule<Impl, Options>::load(torch::serialize::InputArchive& archive) {
  const c10::InferenceMode ordinary(false);
  const detail::StoredModule stored(archive);
  const std::optional<detail::Config> described = stored.options(Impl::kKind);
  Options options = described ? detail::read_options<Options>(*described) : present_options();
  options.dtype = options_.dtype;
  if constexpr (requires { detail::assume_first_version(options, stored); }) {
    if (!described) detail::assume_first_version(options, stored);
  }
  const OptionalDtype if_empty = described ? OptionalDtype(stored.dtype()) : std::nullopt;
  const at::TensorOptions like = detail::tensor_options_of(*this, if_empty).device(stored.device());
  const std::shared_ptr<Impl> loaded = detail::module_from<Impl>(stored, options, like);
  if (!described) stored.require_no_others(*loaded, *this);

  stored.load_other_parts(*this, own_parts_, archive);
  this->to(like.device());
  restructure(std::move(options), like);
  detail::copy_tensors(*loaded, *this);
}

template <class Impl, class Options>
std::shared_ptr<Impl> StructuredModule<Impl, Options>::read(const std::filesystem::path& file,
                                                            std::optional<at::Device> device) {
  std::istringstream stream(detail::read_bytes(file));
  return detail::module_from<Impl, Options>(stream, file.string(), device);
}

template <class Impl, class Options>
std::shared_ptr<Impl> StructuredModule<Impl, Options>::read(std::istream& stream, std::optional<at::Device> device) {
  return detail::module_from<Impl, Options>(stream, "the stream", device);
}

}  // namespace ansatz
