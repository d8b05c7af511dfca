#include <ansatz/core/encoding.h>
#include <ansatz/core/files.h>

#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>
#include <fstream>
#include <thread>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;
using ::testing::HasSubstr;
using testing::input_error_of;
using testing::ScratchFolder;
using ::testing::ThrowsMessage;

template <class Unit>
std::string bytes_of(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (std::size_t i = 0; i < sizeof(Unit); ++i) {
      bytes += static_cast<char>(static_cast<unsigned>(unit) >> (8 * (big_endian ? sizeof(Unit) - 1 - i : i)));
    }
  }
  return bytes;
}

auto entries_of(const ScratchFolder& folder) { return std::distance(fs::directory_iterator(folder.path()), {}); }

TEST(Encoding, ReadsEveryUnicodeFormWithAndWithoutAMark) {
  const std::string expected = "λ,naïve 𝑥\n1,2\n";
  for (const bool big : {false, true}) {
    EXPECT_EQ(decode_text(bytes_of(u"λ,naïve 𝑥\r\n1,2\r\n"s, big), "f"), expected);
    EXPECT_EQ(decode_text(bytes_of(u"\uFEFFλ,naïve 𝑥\n1,2\n"s, big), "f"), expected);
    EXPECT_EQ(decode_text(bytes_of(U"λ,naïve 𝑥\r1,2\r"s, big), "f"), expected);
    EXPECT_EQ(decode_text(bytes_of(U"\uFEFFλ,naïve 𝑥\n1,2\n"s, big), "f"), expected);
  }
  EXPECT_EQ(decode_text("\uFEFF" + expected, "f"), expected);
  EXPECT_EQ(decode_text("", "f"), "");
}

TEST(Encoding, ConvertsTextLongerThanItsBuffer) {
  std::string expected;
  for (int i = 0; i < 20000; ++i) expected += "€";
  EXPECT_EQ(decode_text(bytes_of(u"\uFEFF" + std::u16string(20000, u'€'), false), "f"), expected);
}

TEST(Encoding, ReadsWindows1252) { EXPECT_EQ(decode_text("gr\xF6\xDF\x65 in \xB5m, \x80", "f"), "größe in µm, €"); }

TEST(Encoding, RefusesWhatItWouldGarble) {
  const auto refusal = [](const std::string& bytes) { return input_error_of([&] { return decode_text(bytes, "f"); }); };
  EXPECT_THAT(refusal("x\n\xE2\xF0\xE5\xEC\xFF"), HasSubstr("f: line 2: the text is in an unknown encoding"));
  EXPECT_THAT(refusal("é and \xE9"), HasSubstr("a mix of two"));
  EXPECT_THAT(refusal("\xFF\xFEx\0y"s), HasSubstr("not valid UTF-16LE"));
  EXPECT_THAT(refusal("\uFEFFx\n\xE9 "), HasSubstr("line 2: the text is not valid UTF-8"));
  EXPECT_THAT(refusal("PK\x03\x04..."), HasSubstr("workbook"));
  EXPECT_THAT(refusal("some bytes and a \0 byte"s), HasSubstr("binary"));
}

TEST(Encoding, KnowsTheLimitsOfUtf8) {
  for (const char* good : {"", "\x7F", "\u0080", "\u0800", "\uD7FF", "\uE000", "\U0010FFFF"})
    EXPECT_TRUE(is_utf8(good));
  for (const char* bad :
       {"\x80", "\xC3", "\xC3(", "\xC0\xAF", "\xE0\x9F\xBF", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xFF"}) {
    EXPECT_FALSE(is_utf8(bad));
  }
}

TEST(Files, NamesWhatCannotBeRead) {
  const ScratchFolder folder;
  EXPECT_THAT(input_error_of([&] { return read_bytes(folder.path() / "a.csv"); }), HasSubstr("a.csv: no such file"));
  EXPECT_THAT(input_error_of([&] { return read_text(folder.path()); }), HasSubstr("a folder"));
}

TEST(Files, ReadsAPipe) {
  const ScratchFolder folder;
  const fs::path pipe = folder.path() / "pipe";
  ASSERT_EQ(::mkfifo(pipe.c_str(), 0600), 0);
  const std::string content(200000, 'x');
  const std::jthread writer([&] { std::ofstream(pipe) << content; });
  EXPECT_EQ(read_bytes(pipe), content);
}

TEST(Files, ReplacesAFileBehindItsLinkAndKeepsItsPermissions) {
  const ScratchFolder folder;
  const fs::path file = folder.write("file", "the old content");
  const fs::perms permissions = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(file, permissions);
  fs::create_symlink(file, folder.path() / "link");
  write_atomically(folder.path() / "link", {"a", "", std::string_view("\0\r\n", 3)});
  EXPECT_EQ(read_bytes(file), "a\0\r\n"s);
  EXPECT_EQ(fs::status(file).permissions(), permissions);
  EXPECT_EQ(entries_of(folder), 2);
}

TEST(Files, AFailedWriteLeavesTheOldFileAndNothingElse) {
  const ScratchFolder folder;
  const fs::path file = folder.write("model", "old");
  // A limit on the size of files stands in for a full disk.
  rlimit usual{};
  ASSERT_EQ(::getrlimit(RLIMIT_FSIZE, &usual), 0);
  const rlimit small{.rlim_cur = 1000, .rlim_max = usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &small), 0);
  std::string message;
  try {
    write_atomically(file, std::string(5000, 'x'));
  } catch (const Error& error) {
    message = error.what();
  }
  ::setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_THAT(message, HasSubstr("model: cannot write: File too large"));
  EXPECT_EQ(read_bytes(file), "old");
  EXPECT_EQ(entries_of(folder), 1);
}

TEST(Files, NamesWhatCannotBeWritten) {
  const ScratchFolder folder;
  EXPECT_THAT([&] { write_atomically(folder.path() / "no/file", "x"); }, ThrowsMessage<Error>(HasSubstr("no/file")));
  EXPECT_THAT([&] { write_atomically(folder.path(), "x"); }, ThrowsMessage<Error>(HasSubstr("a folder")));
  EXPECT_EQ(entries_of(folder), 0);
}

}  // namespace
}  // namespace ansatz::detail
