// What the core needs from its host: how many threads it may use, and a way to be stopped.
#ifndef TRIALMIX_KERNELS_RUNTIME_H
#define TRIALMIX_KERNELS_RUNTIME_H

#include <cstddef>
#include <functional>

namespace trialmix {

class Runtime {
 public:
  // One thread, never stopped.
  Runtime() = default;
  // `interrupt` throws if the user has asked to stop. Only the constructing thread calls it.
  Runtime(int threads, std::function<void()> interrupt);

  // The threads that parallel_for() may use here: one inside another loop or a forked child.
  int threads() const;

  // Throws if the user has asked to stop. Cheap, and safe on any thread.
  void poll() const;

  // Calls body(i, thread) for each i in [0, count), with thread in [0, threads()), and polls
  // between calls. The first exception ends the loop and is thrown again here. Cut work by the
  // data and never by threads(), so that sums do not depend on the number of threads.
  using Body = std::function<void(std::ptrdiff_t, int)>;
  void parallel_for(std::ptrdiff_t count, const Body& body) const;

 private:
  int threads_ = 1;
  std::function<void()> interrupt_;
};

}  // namespace trialmix

#endif
