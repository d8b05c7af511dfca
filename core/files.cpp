#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <system_error>

namespace ansatz::detail {
namespace {

// A device such as /dev/zero never ends, and no real input comes from one in such amounts.
constexpr double kMostFromDevice = 1e8;

namespace fs = std::filesystem;

// Turns a failed system call into std::system_error.
template <class Result>
Result checked(Result result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return result;
}

// Repeats a system call that a signal interrupted.
template <class Call>
auto uninterrupted(const Call& call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }

  [[nodiscard]] int number() const { return number_; }

 private:
  int number_;
};

std::string read_all(const fs::path& file) {
  const Descriptor input(checked(uninterrupted([&] { return ::open(file.c_str(), O_RDONLY | O_CLOEXEC); })));
  struct stat status{};
  checked(::fstat(input.number(), &status));
  if (S_ISDIR(status.st_mode)) throw InputError(fmt::format("{}: this is a folder, not a file", file.string()));
  // A pipe or a device may never end.
  const double limit = S_ISREG(status.st_mode)   ? usable_memory() / 2
                       : S_ISCHR(status.st_mode) ? kMostFromDevice
                                                 : usable_memory() / 4;
  const auto require_room = [&](std::size_t size) {
    if (static_cast<double>(size) <= limit) return;
    throw InputError(fmt::format("{}: it has more than {}, the most that is read on this machine", file.string(),
                                 format_bytes(limit)));
  };
  std::string bytes;
  if (S_ISREG(status.st_mode)) {
    require_room(status.st_size);
    bytes.reserve(status.st_size);
  }
  std::array<char, 65536> buffer{};
  const auto read_more = [&] { return ::read(input.number(), buffer.data(), buffer.size()); };
  while (const auto count = checked(uninterrupted(read_more))) {
    require_room(bytes.size() + count);
    bytes.append(buffer.data(), static_cast<std::size_t>(count));
  }
  return bytes;
}

void write_all(const Descriptor& output, std::string_view bytes) {
  const auto write_more = [&] { return ::write(output.number(), bytes.data(), bytes.size()); };
  while (!bytes.empty()) bytes.remove_prefix(static_cast<std::size_t>(checked(uninterrupted(write_more))));
}

// Opens a new file in a folder, and sets `name` to its path.
int create_temporary(const fs::path& folder, fs::path& name) {
  static std::atomic<unsigned> counter = 0;
  while (true) {
    name = folder / fmt::format(".ansatz-{}-{}.tmp", ::getpid(), counter++);
    const int number = ::open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (number >= 0 || (errno != EEXIST && errno != EINTR)) return checked(number);
  }
}

void replace_file(const fs::path& file, const std::vector<std::string_view>& pieces) {
  const fs::file_status old = fs::status(file);
  if (fs::exists(old) && !fs::is_regular_file(old)) {
    throw Error(fmt::format("{}: cannot write: this is {}, not a file", file.string(),
                            fs::is_directory(old) ? "a folder" : "a device or a pipe"));
  }
  // A symbolic link stays, and the file that it names is replaced.
  const fs::path target = fs::exists(old) ? fs::canonical(file) : fs::absolute(file);
  fs::path temporary;
  const Descriptor output(create_temporary(target.parent_path(), temporary));
  try {
    // Some file systems have no permissions to keep, so a failure here is ignored.
    if (fs::exists(old)) ::fchmod(output.number(), static_cast<mode_t>(old.permissions() & fs::perms::all));
    for (const std::string_view piece : pieces) write_all(output, piece);
    checked(uninterrupted([&] { return ::fsync(output.number()); }));
    fs::rename(temporary, target);
  } catch (...) {
    ::unlink(temporary.c_str());
    throw;
  }
  // This makes the new name outlast a power cut, on the file systems that offer it.
  const Descriptor folder(::open(target.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder.number() >= 0) ::fsync(folder.number());
}

}  // namespace

std::string read_bytes(const fs::path& file) {
  if (file.empty()) throw InputError("the name of a file is empty");
  try {
    return read_all(file);
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::no_such_file_or_directory) {
      throw InputError(fmt::format("{}: no such file", file.string()));
    }
    throw InputError(fmt::format("{}: cannot read: {}", file.string(), error.code().message()));
  }
}

std::string read_text(const fs::path& file) { return decode_text(read_bytes(file), file.string()); }

void write_atomically(const fs::path& file, std::string_view content) {
  write_atomically(file, std::vector<std::string_view>{content});
}

void write_atomically(const fs::path& file, const std::vector<std::string_view>& pieces) {
  try {
    replace_file(file, pieces);
  } catch (const std::system_error& error) {
    throw Error(fmt::format("{}: cannot write: {}", file.string(), error.code().message()));
  }
}

}  // namespace ansatz::detail
