// The arrays that Python passes, and the scratch memory that a step takes for itself.
#pragma once

#include <stdlib.h>

#include "simd.h"

// Python has checked every argument of a step against the signature of its NumPy twin.
#if defined(_WIN32)
#define STEP extern "C" __declspec(dllexport) double
#else
#define STEP extern "C" __attribute__((visibility("default"))) double
#endif

// A contiguous array. A complex one has a last axis of 2, absent axes have the length 1, and None has no
// data.
template <class T>
struct Array {
  T* data;
  Index shape[4];

  explicit operator bool() const { return data != nullptr; }
  Index row_size() const { return shape[2] * shape[3]; }
  Index size() const { return shape[0] * shape[1] * row_size(); }
  T& operator[](Index i) const { return data[i]; }
  T* at(Index i, Index j = 0) const { return data + (i * shape[1] + j) * row_size(); }
};

INLINE Complex<double>* complex_row(const Array<double>& array, Index row) {
  return reinterpret_cast<Complex<double>*>(array.at(row));
}

// Uninitialised, and aligned for vectors. The sizes are those of a few signals.
template <class T>
class Scratch {
 public:
  explicit Scratch(Index count) : block(malloc(size_t(count) * sizeof(T) + sizeof(Floats))) {
    if (!block) abort();
    data = reinterpret_cast<T*>((reinterpret_cast<uintptr_t>(block) | (sizeof(Floats) - 1)) + 1);
  }
  Scratch(Index count, const T& value) : Scratch(count) {
    for (Index i = 0; i < count; i++) data[i] = value;
  }
  Scratch(const Scratch&) = delete;
  ~Scratch() { free(block); }
  operator T*() const { return data; }

 private:
  void* block;
  T* data;
};

INLINE Index vectors_for(Index count) { return (count + LANES - 1) / LANES; }
INLINE Index wrapped(Index i, Index size) { return 0 <= i && i < size ? i : (i % size + size) % size; }

// The cell of an axis that wraps. A position that is not finite gives cell 0.
INLINE Index nearest_cell(double position, Index size) {
  return __builtin_fabs(position) < 1e15 ? wrapped(Index(__builtin_rint(position)), size) : 0;
}
