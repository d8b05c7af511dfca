// The program under mpirun. The first rank does all that a lone process would. The others wait until it calls them to a
// computation that can be shared, and never write a file.
#pragma once

#include <ansatz/core/ranks.h>
#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

/// Joins the job if an MPI launcher started this process, and otherwise does nothing. Throws InputError if it did, but
/// the program was built without MPI.
void join_job();
/// Every rank calls it last. The first rank's call releases the others.
void leave_job();

/// Null for a lone process.
Communicator* world_communicator();

/// On the first rank: runs `work` while the others run the `assist` of the same experiment.
void work_together(const Config& document, const RunContext& context, const std::function<void()>& work);
/// On the others: returns once the first rank has left.
void assist_first_rank();

}  // namespace ansatz::detail
