"""Elementary functions as short polynomials. A call to the C library would stop a loop from vectorising.

The coefficients are minimax fits on the stated intervals.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import f32, inline, kernel

_MANTISSA_BITS = 23
_BITS_OF_ROOT_HALF = 0x3F3504F3


@inline
def gaussian(square: float) -> float:
    """exp(-square / 2) within 3e-6 of itself. It levels off at 2**-36, clear of slow subnormal products."""
    power = max(square * f32(-0.72134752), f32(-36.0))
    whole = np.rint(power)
    x = power - whole  # 2**x on [-1/2, 1/2]
    value = f32(0.240240988) + x * (f32(0.0559065012) + x * f32(0.00958287125))
    value = f32(1.0) + x * (f32(0.693124185) + x * value)
    return value * np.int32((np.int32(whole) + 127) << _MANTISSA_BITS).view(f32)


@inline
def log(value: float) -> float:
    """The natural logarithm within 2e-6."""
    bits = f32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS)
    x = np.int32(bits - (exponent << _MANTISSA_BITS)).view(f32) - f32(1.0)  # ln(1 + x) on [√½ - 1, √2 - 1]
    series = f32(-0.254725157) + x * (f32(0.223303848) + x * f32(-0.143200118))
    series = f32(1.00001279) + x * (f32(-0.49985048) + x * (f32(0.33225845) + x * series))
    return f32(exponent) * f32(0.69314718) + x * series


@inline
def mills(x: float) -> float:
    """The Mills ratio (1 - Φ(x)) / pdf(x) for x ≥ 0, within 8e-6 of itself."""
    t = f32(1.0) / (f32(1.0) + f32(0.4) * x)
    series = f32(0.193531364) + t * (f32(0.148977002) + t * (f32(-0.349989515) + t * f32(0.1248802)))
    return t * (f32(0.399997065) + t * (f32(0.400143482) + t * (f32(0.335783689) + t * series)))


@inline
def phasor(phase: Any) -> tuple[float, float]:
    """cos and sin within 4e-7, from those of the half angle. A turn is 2**32, so the integer phase wraps."""
    x = f32(np.int32(phase)) * f32(2.0**-32)
    xx = x * x
    sine = f32(2.55003136) + xx * (f32(-0.598045082) + xx * f32(0.0772199438))
    sine = x * (f32(3.14159258) + xx * (f32(-5.16770688) + xx * sine))
    cosine = f32(4.0584513) + xx * (f32(-1.33209357) + xx * f32(0.220079936))
    cosine = f32(1.0) + xx * (f32(-4.93479552) + xx * cosine)
    return cosine * cosine - sine * sine, f32(2.0) * sine * cosine


@inline
def apart(one: float, other: float, size: int) -> float:
    """The distance between two bins on an axis that wraps."""
    return abs(one - other - np.rint((one - other) / size) * size)


@kernel
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for i in range(source.size):
        target[i] = source[i]
