// Files of `torch.save`: a ZIP archive with a pickle, whose tensors are strided views of raw storages.
#pragma once

#include <ansatz/data/array.h>

#include <string_view>

namespace ansatz::detail {

/// The tensors, each named by its keys and list positions with dots between; a lone one has an empty name. No code
/// is run. Throws InputError, naming `source`, for anything but real tensors, numbers, texts and containers of them.
NamedArrays parse_torch_file(std::string_view bytes, const std::string& source);

}  // namespace ansatz::detail
