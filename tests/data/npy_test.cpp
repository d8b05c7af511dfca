#include <ansatz/core/files.h>
#include <ansatz/core/random.h>
#include <ansatz/data/arrays/npy.h>
#include <ansatz/data/tables/sheet.h>
#include <support/errors.h>
#include <support/npy_bytes.h>
#include <support/scratch_folder.h>
#include <support/zip_file.h>

#include <gmock/gmock.h>
#include <zip.h>

#include <limits>

namespace ansatz::detail {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::input_error_of;
using ::testing::IsNan;
using testing::npy_bytes;
using testing::raw_bytes;

std::vector<double> numbers_of(const std::string& type, const std::string& bytes) {
  return NpyArray(npy_bytes("'" + type + "'", "(2,)", bytes), "a.npy").numbers();
}

std::string refusal_of(const std::string& bytes) {
  return input_error_of([&] { return NpyArray(bytes, "a.npy"); });
}

std::filesystem::path write_npz(const std::filesystem::path& file, int method, testing::ZipEntries arrays) {
  for (auto& entry : arrays) entry.first += ".npy";
  return testing::write_zip(file, arrays, method);
}

TEST(Npy, ReadsEveryTypeOfNumberInBothByteOrders) {
  EXPECT_THAT(numbers_of("|b1", "\0\1"s), ElementsAre(0, 1));
  EXPECT_THAT(numbers_of("|i1", "\xFF\x7F"), ElementsAre(-1, 127));
  EXPECT_THAT(numbers_of("<u2", "\1\2\xFF\xFF"), ElementsAre(513, 65535));
  EXPECT_THAT(numbers_of(">i2", "\1\2\xFF\xFE"), ElementsAre(258, -2));
  EXPECT_THAT(numbers_of("<i8", raw_bytes<std::int64_t>({-5'000'000'000, 7})), ElementsAre(-5e9, 7));
  EXPECT_THAT(numbers_of(">f2", "\xC1\0\0\1"s), ElementsAre(-2.5, 0x1p-24));
  EXPECT_THAT(numbers_of(">f2", "\x7C\0\x7E\0"s), ElementsAre(std::numeric_limits<double>::infinity(), IsNan()));
  EXPECT_THAT(numbers_of(">f4", "\x3F\xC0\0\0\xC0\0\0\0"s), ElementsAre(1.5, -2));
  EXPECT_THAT(numbers_of("<f8", raw_bytes<double>({0.1, -1e300})), ElementsAre(0.1, -1e300));
}

TEST(Npy, CountsInCOrderWhateverTheFileDoes) {
  std::string stored(24, '\0');
  for (int i = 0; i < 24; ++i) stored[i / 12 + 2 * (i / 4 % 3) + 6 * (i % 4)] = static_cast<char>(i);
  for (const int version : {1, 2, 3}) {
    const NpyArray array(npy_bytes("'|u1'", "(2, 3, 4)", stored, true, version), "a.npy");
    EXPECT_THAT(array.shape(), ElementsAre(2, 3, 4));
    for (int i = 0; i < 24; ++i) EXPECT_EQ(array.number(i), i);
  }
}

TEST(Npy, ReadsRecordsWithTextAndPadding) {
  const std::string record = "\7..ab\0"s + raw_bytes<char32_t>({U'é', U'😀', 0});
  const NpyArray array(npy_bytes("[('n', '|u1'), ('', '|V2'), ('s', '|S3'), ('u', '<U3')]", "(1,)", record), "a.npy");
  ASSERT_EQ(array.fields().size(), 3);
  EXPECT_EQ(array.fields()[2].name, "u");
  EXPECT_EQ(array.text(0, 0), "7");
  EXPECT_EQ(array.text(0, 1), "ab");
  EXPECT_EQ(array.text(0, 2), "é😀");
}

TEST(Npy, SaysWhatItCannotRead) {
  EXPECT_THAT(refusal_of("x,y\n1,2\n3,4\n5,6"), HasSubstr("numpy.save"));
  EXPECT_THAT(refusal_of(npy_bytes("'|O'", "(1,)", "12345678")), HasSubstr("pickled"));
  EXPECT_THAT(refusal_of(npy_bytes("'<c16'", "(0,)", "")), HasSubstr("`<c16`"));
  EXPECT_THAT(refusal_of(npy_bytes("[('v', '<f8', (3,))]", "(0,)", "")), HasSubstr("`v` is not one value"));
  EXPECT_THAT(refusal_of(npy_bytes("'<f8'", "(2,)", "12345678")), HasSubstr("cut short"));
  EXPECT_THAT(refusal_of(npy_bytes("'<f8'", "(4294967296, 4294967296)", "")), HasSubstr("cut short"));
  EXPECT_THAT(refusal_of(npy_bytes("'<f8'", "(0,)", "", false, 4)), HasSubstr("version 4"));
}

TEST(Npy, ReadsOrRefusesADamagedFile) {
  const std::string whole = npy_bytes("[('a', '<i2'), ('b', '<U1')]", "(2, 2)", std::string(24, 'x'), true);
  RandomStream random(1);
  int refused = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::string bytes = whole;
    bytes[random.below(static_cast<int>(bytes.size()))] = "019(),'[]\\V"[random.below(11)];
    try {
      const NpyArray array(bytes, "a.npy");
      for (std::size_t i = 0; i < array.size(); ++i) EXPECT_FALSE(array.text(i).empty());
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 500);
}

TEST(Npz, IsATableOfItsVectorsAndMatrices) {
  const testing::ScratchFolder folder;
  for (const int method : {ZIP_CM_STORE, ZIP_CM_DEFLATE}) {
    const auto sheet = read_sheet(write_npz(folder.path() / "a.npz", method,
                                            {{"X", npy_bytes("'|u1'", "(3, 2)", "\1\2\3\4\5\6")},
                                             {"names", npy_bytes("'|S1'", "(2,)", "ab")},
                                             {"y", npy_bytes("'|S1'", "(3,)", "7?z")}}));
    EXPECT_THAT(sheet->names(), ElementsAre("X1", "X2", "y"));
    EXPECT_THAT(sheet->columns("X"), ElementsAre(0, 1));
    EXPECT_THAT(sheet->columns("x2"), ElementsAre(1));
    EXPECT_THAT(sheet->numbers(1, MissingCells::kNaN), ElementsAre(2, 4, 6));
    EXPECT_THAT(sheet->omissions(), ElementsAre(HasSubstr("`names` of shape (2)")));
    EXPECT_THAT(input_error_of([&] { return sheet->columns("names"); }), HasSubstr("no part of the table"));
    EXPECT_THAT(input_error_of([&] { return sheet->numbers(2, MissingCells::kNaN); }), HasSubstr("row 3, column `y`"));
  }
}

TEST(Npz, NoticesDamage) {
  const testing::ScratchFolder folder;
  std::string bytes =
      read_bytes(write_npz(folder.path() / "a.npz", ZIP_CM_STORE, {{"y", npy_bytes("'|u1'", "(4,)", "data")}}));
  EXPECT_THAT(input_error_of([&] { return parse_npz(bytes.substr(0, 100), "a.npz"); }), HasSubstr("cannot read"));
  bytes[bytes.find("data")] = 'D';
  EXPECT_THAT(input_error_of([&] { return parse_npz(bytes, "a.npz"); }), HasSubstr("damaged"));
}

}  // namespace
}  // namespace ansatz::detail
