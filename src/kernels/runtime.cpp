#include "kernels/runtime.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <unistd.h>
#endif

namespace trialmix {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval(20);

// The host is single-threaded, so these belong to whichever thread has made a Runtime for it.
thread_local bool on_host_thread = false;
thread_local Clock::time_point next_poll;
// Set on every thread of a loop that has failed, so that its siblings stop at their next poll.
thread_local const std::atomic<bool>* loop_failed = nullptr;
struct SiblingFailed {};

// OpenMP waits for every thread of a team, and spins meanwhile. Where other processes want the same
// cores, a loop of microseconds then takes a time slice. So after a team has lost more than
// kStall, loops run on one thread for kRest times as long as it lost.
constexpr std::chrono::milliseconds kStall(1), kLongestRest(1000);
constexpr int kRest = 30;
thread_local Clock::time_point alone_until;

#if defined(_OPENMP) && !defined(_WIN32)
const pid_t loading_process = getpid();
// OpenMP's thread pool does not survive a fork: a child that used it would wait for ever.
bool can_start_threads() { return getpid() == loading_process && omp_in_parallel() == 0; }
#elif defined(_OPENMP)
bool can_start_threads() { return omp_in_parallel() == 0; }
#else
bool can_start_threads() { return false; }
#endif

#ifdef _OPENMP
int thread_number() { return omp_get_thread_num(); }
#else
int thread_number() { return 0; }
#endif

void run_team(const Runtime& runtime, [[maybe_unused]] int team, std::ptrdiff_t first,
              std::ptrdiff_t count, const Runtime::Body& body) {
  std::atomic<bool> failed(false);
  std::atomic<std::ptrdiff_t> next(first);
  std::atomic<Clock::rep> worked(0);
  std::exception_ptr failure;
  const Clock::time_point start = Clock::now();
#ifdef _OPENMP
#pragma omp parallel num_threads(team)
#endif
  {
    const Clock::time_point joined = Clock::now();
    loop_failed = &failed;
    try {
      for (std::ptrdiff_t i = next++; i < count; i = next++) {
        runtime.poll();
        body(i, thread_number());
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    loop_failed = nullptr;
    worked += (Clock::now() - joined).count();
  }
  const Clock::time_point end = Clock::now();
  const Clock::duration lost = end - start - Clock::duration(worked);
  if (lost > kStall) alone_until = end + std::min<Clock::duration>(kRest * lost, kLongestRest);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

Runtime::Runtime(int threads, std::function<void()> interrupt)
    : threads_(std::max(threads, 1)), interrupt_(std::move(interrupt)) {
  on_host_thread = true;
}

int Runtime::threads() const { return threads_ > 1 && can_start_threads() ? threads_ : 1; }

void Runtime::poll() const {
  if (loop_failed != nullptr && loop_failed->load()) throw SiblingFailed();
  if (!interrupt_ || !on_host_thread) return;
  const Clock::time_point now = Clock::now();
  if (now < next_poll) return;
  next_poll = now + kPollInterval;
  interrupt_();
}

void Runtime::parallel_for(std::ptrdiff_t count, const Body& body) const {
  const std::ptrdiff_t most = count > 1 ? threads() : 1;
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const auto team = static_cast<int>(std::min(most, count - i));
    if (team > 1 && Clock::now() >= alone_until) return run_team(*this, team, i, count, body);
    poll();
    body(i, 0);
  }
}

}  // namespace trialmix
