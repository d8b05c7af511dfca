#include <ansatz/trainers/optim/sharded_triangle.h>

#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/trainers/optim/packed_triangle.h>

#include <ATen/ATen.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

namespace ansatz::detail {
namespace {

// Its pages can go to the disk when memory is short.
at::Tensor in_temporary_file(std::int64_t count) {
  const std::size_t bytes = count * sizeof(double);
  const std::filesystem::path folder = std::filesystem::temp_directory_path();
  std::string name = folder / "ansatz-XXXXXX";
  const int number = ::mkstemp(name.data());
  int fault = number < 0 ? errno : ::posix_fallocate(number, 0, static_cast<off_t>(bytes));
  void* start = fault == 0 ? ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, number, 0) : MAP_FAILED;
  if (fault == 0 && start == MAP_FAILED) fault = errno;
  if (number >= 0) {
    ::unlink(name.c_str());
    ::close(number);
  }
  if (fault != 0) {
    throw Error(fmt::format("{}: cannot gather the inverse Hessian: {}; set TMPDIR to a folder with more room",
                            folder.string(), std::strerror(fault)));
  }
  return at::from_blob(start, {count}, [bytes](void* mapped) { ::munmap(mapped, bytes); }, at::kDouble);
}

at::Tensor on_host(const at::Tensor& tensor) { return tensor.to(at::kCPU, at::kDouble).contiguous(); }

}  // namespace

ShardedTriangle::ShardedTriangle(std::int64_t size) : size_(size) {
  const std::int64_t first = first_row(own_rank());
  const std::int64_t end = first_row(own_rank() + 1);
  rows_ = at::zeros({triangle_size(end) - triangle_size(first)}, at::kDouble);
  auto* entries = rows_.data_ptr<double>();
  for (std::int64_t row = first; row < end; ++row) entries[triangle_size(row + 1) - triangle_size(first) - 1] = 1;
}

ShardedTriangle::ShardedTriangle(std::int64_t size, const at::Tensor& whole) : ShardedTriangle(size) {
  rows_.copy_(whole.narrow(0, triangle_size(first_row(own_rank())), rows_.numel()));
}

std::int64_t ShardedTriangle::first_row(int rank) const { return row_at_share(0, size_, rank, rank_count()); }

at::Tensor ShardedTriangle::update_and_multiply(double scale, const at::Tensor& left, const at::Tensor& right,
                                                const at::Tensor& vector) {
  const std::array inputs{on_host(left), on_host(right), on_host(vector)};
  const at::Tensor product = at::empty({size_}, at::kDouble);
  run_triangle_pass({.size = size_,
                     .triangle = rows_.data_ptr<double>(),
                     .scale = scale,
                     .left = inputs[0].const_data_ptr<double>(),
                     .right = inputs[1].const_data_ptr<double>(),
                     .vector = inputs[2].const_data_ptr<double>(),
                     .first_row = first_row(own_rank()),
                     .end_row = first_row(own_rank() + 1)},
                    product.data_ptr<double>());
  sum_over_ranks(std::span(product.data_ptr<double>(), size_));
  return product.to(vector.options());
}

at::Tensor ShardedTriangle::gather() const {
  // Bounds a message, and the buffer that every rank needs for it.
  constexpr std::int64_t kPiece = 1 << 19;
  const bool keeps = own_rank() == 0;
  at::Tensor whole = keeps ? in_temporary_file(triangle_size(size_)) : at::empty({0}, at::kDouble);
  for (int rank = 0; rank < rank_count(); ++rank) {
    const std::int64_t begin = triangle_size(first_row(rank));
    const std::int64_t count = triangle_size(first_row(rank + 1)) - begin;
    for (std::int64_t done = 0; done < count; done += kPiece) {
      const std::int64_t length = std::min(kPiece, count - done);
      const at::Tensor piece = rank == own_rank() ? rows_.narrow(0, done, length) : at::empty({length}, at::kDouble);
      broadcast_from(rank, std::as_writable_bytes(std::span(piece.data_ptr<double>(), length)));
      if (keeps) whole.narrow(0, begin + done, length).copy_(piece);
    }
  }
  return whole;
}

}  // namespace ansatz::detail
