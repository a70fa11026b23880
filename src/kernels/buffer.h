// Working memory for streaming kernels.
#ifndef TRIALMIX_KERNELS_BUFFER_H
#define TRIALMIX_KERNELS_BUFFER_H

#include <cstddef>
#include <memory>

namespace trialmix::kernels {

// Asks the system to back an untouched allocation with huge pages, and to map at once what they do
// not cover. Faulting in small pages one by one takes longer than a pass of most kernels over them.
void prefer_huge_pages(void* start, std::size_t bytes);

// Doubles that start on a cache line and are not initialized.
class Buffer {
 public:
  // Room for `count` doubles. What the buffer held is lost if it has to grow.
  double* reserve(std::ptrdiff_t count);

 private:
  std::unique_ptr<double[]> storage_;
  double* start_ = nullptr;
  std::ptrdiff_t capacity_ = 0;
};

}  // namespace trialmix::kernels

#endif
