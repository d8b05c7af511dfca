// What all our modules can do beyond a torch::nn::Cloneable: torch::save writes their options beside their tensors, and
// torch::load gives a module of any options those of the file. As with torch::nn::Linear, handles to the tensors and
// submodules stay valid, and so does an optimiser, unless the structure changes.
#pragma once

#include <ansatz/models/module_options.h>

#include <torch/nn/cloneable.h>
#include <torch/nn/pimpl.h>

#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ansatz {
namespace detail {

class Parts;
class StoredModule;

/// Marks the constructor of a module that has no parts yet. It takes an argument, so that `{}` still means options.
struct Unbuilt {
  explicit Unbuilt(int /*unused*/) {}
};

class Structure {
 public:
  virtual ~Structure() = default;

  /// Throws InputError if a tensor holds values that the options rule out.
  virtual void check_values() const {}

 protected:
  /// Names the tensors and submodules that the options call for. It gives values only to buffers.
  virtual void declare(Parts& parts) = 0;

  /// Those that `declare` named. Any others were registered by the user, and are left alone.
  std::vector<std::string> own_parts_;
};

}  // namespace detail

template <class Impl, class Options>
class StructuredModule : public torch::nn::Cloneable<Impl>, public detail::Structure {
 public:
  /// Draws the first weights again, into the same tensors. Grids stay where they are.
  virtual void reset_parameters() = 0;
  /// The same, and the knots return to their first range.
  void reset() final;

  void save(torch::serialize::OutputArchive& archive) const override;
  /// The values are converted to the module's type. Throws InputError, and leaves the module as it was, if the archive
  /// is damaged or holds another kind of module. One of version 0.1 has no options, so the module's must fit it.
  void load(torch::serialize::InputArchive& archive) override;

  /// With the changes that were made through submodules.
  [[nodiscard]] virtual Options present_options() const { return options_; }

  /// A module whose parameters have no values yet, for a caller who sets them all.
  static std::shared_ptr<Impl> undrawn(const Options& options);

 protected:
  Options options_;

 private:
  friend class detail::Parts;
  template <class, class>
  friend class LoadableHolder;
  friend Impl;

  StructuredModule() = default;
  explicit StructuredModule(Options options) : options_(std::move(options)) {}

  /// Takes these options, keeping the parts that still have a place.
  void restructure(Options options, const at::TensorOptions& tensor_options);
  static std::shared_ptr<Impl> read(const std::filesystem::path& file, std::optional<at::Device> device);
  static std::shared_ptr<Impl> read(std::istream& stream, std::optional<at::Device> device);
};

/// As TORCH_MODULE makes it, and with a way to make the module from a file alone.
template <class Holder, class Contained>
// NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility): a holder inherits its constructors.
class LoadableHolder : public torch::nn::ModuleHolder<Contained> {
 public:
  using Impl = Contained;
  using torch::nn::ModuleHolder<Contained>::ModuleHolder;

  /// From what torch::save wrote, in the type that it had. Throws InputError.
  static Holder load(const std::filesystem::path& file, std::optional<at::Device> device = {}) {
    return Holder(Contained::read(file, device));
  }
  static Holder load(std::istream& stream, std::optional<at::Device> device = {}) {
    return Holder(Contained::read(stream, device));
  }
};

}  // namespace ansatz
