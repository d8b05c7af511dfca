#include <ansatz/tools/cli/mpi_communicator.h>

#include <ansatz/core/error.h>

#ifdef ANSATZ_MPI
#include <mpi.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <thread>

namespace ansatz::detail {

#ifdef ANSATZ_MPI
namespace {

// MPI counts in `int`, and its reductions need a buffer of the message's size.
constexpr std::size_t kLongestMessage = 1 << 22;

class MpiCommunicator final : public WorldCommunicator {
 public:
  MpiCommunicator() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &rank_on_machine_);
    MPI_Comm_size(machine, &ranks_on_machine_);
    MPI_Comm_free(&machine);
  }
  MpiCommunicator(const MpiCommunicator&) = delete;
  MpiCommunicator& operator=(const MpiCommunicator&) = delete;
  ~MpiCommunicator() override { MPI_Finalize(); }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] int rank_on_machine() const override { return rank_on_machine_; }
  [[nodiscard]] int ranks_on_machine() const override { return ranks_on_machine_; }

  // MPI_Allreduce does not promise every rank the same bits.
  void sum(std::span<double> values) override {
    for (std::size_t done = 0; done < values.size(); done += kLongestMessage) {
      double* part = values.data() + done;
      const auto count = static_cast<int>(std::min(kLongestMessage, values.size() - done));
      MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : part, part, count, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
      MPI_Bcast(part, count, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    }
  }

  void broadcast(std::span<std::byte> bytes, int from) override {
    for (std::size_t done = 0; done < bytes.size(); done += kLongestMessage) {
      const auto count = static_cast<int>(std::min(kLongestMessage, bytes.size() - done));
      MPI_Bcast(bytes.data() + done, count, MPI_BYTE, from, MPI_COMM_WORLD);
    }
  }

  std::uint64_t await_number(std::uint64_t number) override {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibcast(&number, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return number;
  }

  [[noreturn]] void abort(int exit_code) override {
    MPI_Abort(MPI_COMM_WORLD, exit_code);
    std::_Exit(exit_code);
  }

 private:
  int rank_ = 0;
  int size_ = 1;
  int rank_on_machine_ = 0;
  int ranks_on_machine_ = 1;
};

}  // namespace

std::unique_ptr<WorldCommunicator> start_mpi() { return std::make_unique<MpiCommunicator>(); }
#else
std::unique_ptr<WorldCommunicator> start_mpi() {
  throw InputError("this build has no MPI; install Open MPI and build again, or set ANSATZ_MPI=0 for separate runs");
}
#endif

}  // namespace ansatz::detail
