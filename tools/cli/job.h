// The program under mpirun. The first rank does all that a lone process would. The others wait until it calls them to a
// computation that can be shared, and never write a file.
#pragma once

namespace ansatz::detail {

/// Joins the job if an MPI launcher started this process, and otherwise does nothing. Throws InputError if it did, but
/// the program was built without MPI.
void join_job();
/// Every rank calls it last. The first rank's call releases the others.
void leave_job();

/// False for a lone process.
bool is_assisting_rank();

/// On the others: returns once the first rank has left.
void assist_first_rank();

}  // namespace ansatz::detail
