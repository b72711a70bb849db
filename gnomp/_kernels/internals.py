"""numba's private switches. Where a version lacks one, the kernels are only slower to get.

`simd` and reference.py rest on its interface for extensions, and have no such fallback.
"""

import gc
import hashlib
import logging
import pickle
from contextlib import suppress
from typing import Any

import numba

log = logging.getLogger(__name__)

_SELDOM = 100_000, 5, 50  # for the garbage collector, which otherwise takes a tenth of a compile


def _options(**wanted: bool) -> dict[str, bool]:
    """Those that this version knows."""
    with suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


# Without numba's runtime arrays are not reference-counted, which would cost more than the shorter loops do.
LEAN = _options(_nrt=False, no_cfunc_wrapper=True)
NOT_FROM_PYTHON = _options(no_cpython_wrapper=True)


def pipeline(vectorise: bool) -> dict[str, type]:
    """The option that turns the loop vectoriser on or off for one function."""
    try:
        from numba.core.compiler import Compiler

        Compiler.compile_extra, numba.config.LOOP_VECTORIZE  # noqa: B018
    except (ImportError, AttributeError):
        return {}

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            # numba has this switch only for the whole process. Its own lock is held here.
            outer, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, vectorise
            thresholds = gc.get_threshold()
            gc.set_threshold(*_SELDOM)
            try:
                return super().compile_extra(function)
            finally:
                numba.config.LOOP_VECTORIZE = outer
                gc.set_threshold(*thresholds)

    return {"pipeline_class": Pipeline}


def guard_cache(compiled: Any, sources: bytes) -> bool:
    """Tie a function's cache to all `sources`, and let no fault of it be fatal. False if that cannot be done.

    numba watches only the function's own file, and would keep stale copies of the kernels that it calls. It
    also trusts what it reads, though a power cut leaves empty files and a bad card leaves wrong ones.
    """
    try:
        files, locator = compiled._cache._cache_file, compiled._cache._impl.locator
        ensure = locator.ensure_cache_path
        load, save, flush, dump, _ = files.load, files.save, files.flush, files._dump, files._source_stamp
    except AttributeError:
        return False

    def load_checked(key: Any) -> Any:
        try:
            if (stored := load(key)) is None:
                return None
            digest, data = stored
            if hashlib.sha256(data).digest() == digest:
                return pickle.loads(data)
        except Exception as error:  # a damaged pickle can raise anything
            log.debug("The cache of %s is damaged: %r", compiled.__name__, error)
        with suppress(OSError):
            flush()
        return None

    def save_checked(key: Any, value: Any) -> None:
        data = dump(value)
        try:
            save(key, (hashlib.sha256(data).digest(), data))
        except Exception as error:  # a full disk, or a damaged index that cannot be replaced
            log.debug("%s is not cached: %r", compiled.__name__, error)

    def ensure_quietly() -> None:
        with suppress(OSError):
            ensure()

    files._source_stamp, files.load, files.save = sources, load_checked, save_checked
    locator.ensure_cache_path = ensure_quietly
    return True
