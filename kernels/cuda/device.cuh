// The CUDA runtime's resources, as objects.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <optional>
#include <span>
#include <string>

#include "kernels/lanes/memory.hpp"
#include "nines/errors.hpp"

namespace nines::kernels {

inline void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw DeviceError(std::string(call) + " failed: " + cudaGetErrorString(status));
}

/// Memory in the order of a stream, which must outlive it. Unlike cudaFree, that waits for no other stream's kernels.
template <class T>
class DeviceArray {
 public:
  DeviceArray() = default;
  DeviceArray(const DeviceArray&) = delete;
  DeviceArray& operator=(const DeviceArray&) = delete;
  ~DeviceArray() { release(); }

  T* data() const { return data_; }
  std::size_t size() const { return size_; }
  /// What it held is lost if it has to grow.
  T* room_for(std::size_t size, cudaStream_t stream) {
    if (size <= size_) return data_;
    release();  // first, so that both never need to fit
    const cudaError_t status = cudaMallocAsync(&data_, size * sizeof(T), stream);
    stream_ = status != cudaErrorNotSupported ? std::optional(stream) : std::nullopt;
    check(stream_ ? status : cudaMalloc(&data_, size * sizeof(T)), "allocating memory on the GPU");
    size_ = size;
    return data_;
  }

 private:
  void release() {
    if (data_ != nullptr) stream_ ? cudaFreeAsync(data_, *stream_) : cudaFree(data_);
    data_ = nullptr;
    size_ = 0;
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::optional<cudaStream_t> stream_;  ///< none on a device without memory pools
};

/// On the current device. It does not wait for the host program's work, or hold that up.
class Stream {
 public:
  Stream() {
    check(cudaStreamCreateWithFlags(&own_, cudaStreamNonBlocking), "cudaStreamCreate");
    stream_ = own_;
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { cudaStreamDestroy(own_); }

  cudaStream_t handle() const { return stream_; }
  /// Later work goes to the host program's stream, or with null to this one's own. Earlier work must have ended.
  void redirect(cudaStream_t callers) { stream_ = callers != nullptr ? callers : own_; }

  template <class... Parameters>
  void launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, std::size_t shared_bytes,
              std::type_identity_t<Parameters>... arguments) const {
    Array<void*, sizeof...(Parameters)> addresses{static_cast<void*>(&arguments)...};
    check(
        cudaLaunchKernel(reinterpret_cast<const void*>(kernel), blocks, threads, &addresses[0], shared_bytes, stream_),
        "a kernel launch");
  }
  template <class T>
  T* zeroed(DeviceArray<T>& array, std::size_t size) const {
    T* const data = array.room_for(std::max<std::size_t>(size, 1), stream_);
    zero(data, size * sizeof(T));
    return data;
  }
  void zero(void* data, std::size_t bytes) const { check(cudaMemsetAsync(data, 0, bytes, stream_), "cudaMemsetAsync"); }
  template <class T>
  void upload(DeviceArray<T>& to, std::span<const T> from) const {
    check(cudaMemcpyAsync(to.room_for(std::max<std::size_t>(from.size(), 1), stream_), from.data(), from.size_bytes(),
                          cudaMemcpyHostToDevice, stream_),
          "cudaMemcpyAsync");
    wait();
  }
  template <class T>
  void download(std::span<T> to, const DeviceArray<T>& from) const {
    check(cudaMemcpyAsync(to.data(), from.data(), to.size_bytes(), cudaMemcpyDeviceToHost, stream_),
          "a kernel, or cudaMemcpyAsync,");
    wait();
  }
  void wait() const { check(cudaStreamSynchronize(stream_), "a kernel"); }

 private:
  cudaStream_t own_ = nullptr, stream_ = nullptr;
};

}  // namespace nines::kernels
