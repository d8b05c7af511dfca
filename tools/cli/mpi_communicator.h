#pragma once

#include <ansatz/core/ranks.h>

#include <memory>

namespace ansatz::detail {

/// All ranks of an MPI job.
class WorldCommunicator : public Communicator {
 public:
  [[nodiscard]] virtual int rank_on_machine() const = 0;
  [[nodiscard]] virtual int ranks_on_machine() const = 0;
  /// The first rank's number. The others sleep while they wait for it, which may be long.
  virtual std::uint64_t await_number(std::uint64_t number) = 0;
  [[noreturn]] virtual void abort(int exit_code) = 0;
};

/// Throws InputError if the program was built without MPI.
std::unique_ptr<WorldCommunicator> start_mpi();

}  // namespace ansatz::detail
