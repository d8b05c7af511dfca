#include <ansatz/tools/cli/job.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/threads.h>
#include <ansatz/tools/cli/commands.h>
#include <ansatz/tools/cli/mpi_communicator.h>
#include <ansatz/tools/tasks/run/prepare.h>
#include <ansatz/tools/tasks/run/single_run.h>
#include <ansatz/trainers/loop/compute.h>

#include <fmt/format.h>

#include <csignal>
#include <cstdlib>
#include <thread>

namespace ansatz::detail {
namespace {

std::unique_ptr<WorldCommunicator> communicator;

bool is_launched_in_a_job() {
  const char* choice = std::getenv("ANSATZ_MPI");
  if (choice != nullptr) return std::string_view(choice) != "0";
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}, [](const char* name) {
    const char* size = std::getenv(name);
    return size != nullptr && std::strtol(size, nullptr, 10) > 1;
  });
}

std::string from_first_rank(std::string text) {
  text.resize(communicator->await_number(text.size()));
  communicator->broadcast(std::as_writable_bytes(std::span(text)), 0);
  return text;
}

// The others may be waiting inside a sum, so nothing short of ending the job frees them.
void or_end_the_job(const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception& error) {
    // A fault that all ranks meet is told once, by the first.
    if (communicator->rank() != 0) std::this_thread::sleep_for(std::chrono::seconds(2));
    fmt::print(stderr, "ansatz: rank {}: {}\n", communicator->rank(), error.what());
    communicator->abort(dynamic_cast<const InputError*>(&error) != nullptr ? kExitBadInput : kExitFailed);
  }
}

void assist_with(const Json& order) {
  use_threads(order["threads"].get<int>());
  const Config document = Config::parse(order["experiment"].get<std::string>(), "the experiment");
  const std::unique_ptr<Task> task = prepare(document, "");
  const CommunicatorScope scope(*communicator);
  task->assist({.folder = order["folder"].get<std::string>(),
                .resume = order["resume"].get<bool>(),
                .on_progress = [](const Progress&) { return !on_any_rank(false); },
                .checkpoint_seconds = order["checkpoint_seconds"].get<double>()});
}

// On the first rank.
void work_together(const Config& document, const RunContext& context, const std::function<void()>& work) {
  const Json order{{"experiment", document.dump()},

                   {"folder", std::filesystem::absolute(context.folder).string()},
                   {"resume", context.resume},
                   {"threads", thread_count()},
                   {"checkpoint_seconds", context.checkpoint_seconds}};
  from_first_rank(compact_json(order));
  const CommunicatorScope scope(*communicator);
  or_end_the_job(work);
}

}  // namespace

void join_job() {
  if (!is_launched_in_a_job()) return;
  communicator = start_mpi();
  // What the ranks start, such as a forward model, is no part of the job.
  setenv("ANSATZ_MPI", "0", 1);
  if (communicator->size() > 1) share_work_through(work_together);
  set_job_place({.ranks = communicator->size(), .rank_on_machine = communicator->rank_on_machine()});
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  if (std::getenv("OMP_NUM_THREADS") == nullptr) {
    set_thread_count(std::clamp(cores / communicator->ranks_on_machine(), 1, thread_count()));
  }
}

void leave_job() {
  if (!communicator) return;
  if (communicator->rank() == 0) from_first_rank("");

  communicator.reset();
}

bool is_assisting_rank() { return communicator && communicator->rank() > 0; }

void assist_first_rank() {
  // The first rank decides when to stop, and needs the others to write the checkpoint.
  std::signal(SIGINT, SIG_IGN);
  std::signal(SIGTERM, SIG_IGN);
  for (std::string order = from_first_rank(""); !order.empty(); order = from_first_rank("")) {
    or_end_the_job([&] { assist_with(parse_json(order, "the first rank's order")); });
  }
}

}  // namespace ansatz::detail
