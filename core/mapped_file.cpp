#include <ansatz/core/mapped_file.h>

#include <ansatz/core/files.h>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace ansatz::detail {

MappedFile map_file(const std::filesystem::path& file) {
  std::error_code not_regular;
  const std::uintmax_t expected = std::filesystem::file_size(file, not_regular);
  const int number = !not_regular && expected > kLargestCopied ? ::open(file.c_str(), O_RDONLY | O_CLOEXEC) : -1;
  if (number >= 0) {
    struct stat status{};
    const std::size_t size = ::fstat(number, &status) == 0 ? status.st_size : 0;
    void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE, number, 0);
    ::close(number);
    if (start != MAP_FAILED) {
      return {{static_cast<const char*>(start), size}, {start, [size](void* mapped) { ::munmap(mapped, size); }}};
    }
  }
  const auto copy = std::make_shared<std::string>(read_bytes(file));
  return {*copy, copy};
}

}  // namespace ansatz::detail
