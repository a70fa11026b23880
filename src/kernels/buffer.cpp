#include "kernels/buffer.h"

#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace trialmix::kernels {

namespace {

#ifdef MADV_HUGEPAGE
constexpr std::uintptr_t kPage = 1 << 12, kHugePage = 1 << 21;

// For the whole units in [from, to). Advice only: a refusal leaves pages that are as correct.
void advise(char* from, const char* to, std::uintptr_t unit, int advice) {
  void* start = from;
  std::size_t bytes = to - from;
  if (std::align(unit, unit, start, bytes) != nullptr) madvise(start, bytes - bytes % unit, advice);
}

void populate([[maybe_unused]] char* from, [[maybe_unused]] const char* to) {
#ifdef MADV_POPULATE_WRITE
  advise(from, to, kPage, MADV_POPULATE_WRITE);
#endif
}
#endif

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (bytes < kHugePage / 8) return;
  char* const from = static_cast<char*>(start);
  char* const to = from + bytes;
  if (bytes < 2 * kHugePage) return populate(from, to);
  advise(from, to, kHugePage, MADV_HUGEPAGE);
  populate(from, from + -reinterpret_cast<std::uintptr_t>(from) % kHugePage);
  populate(to - reinterpret_cast<std::uintptr_t>(to) % kHugePage, to);
#endif
}

double* Buffer::reserve(std::ptrdiff_t count) {
  if (count <= capacity_) return start_;
  constexpr std::size_t kLine = 64;
  const std::size_t needed = count * sizeof(double);
  std::size_t bytes = needed + kLine;
  storage_.reset(new double[bytes / sizeof(double)]);
  void* start = storage_.get();
  prefer_huge_pages(start, bytes);
  start_ = static_cast<double*>(std::align(kLine, needed, start, bytes));
  capacity_ = count;
  return start_;
}

}  // namespace trialmix::kernels
