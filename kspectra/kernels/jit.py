"""The one way in which kernels are compiled."""

import contextlib
import hashlib
import pickle
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import locket
import numba
import numba.extending
from numba.core import event

from kspectra.errors import KspectraError, KspectraWarning, warn

F = TypeVar("F", bound=Callable[..., Any])

# Only contraction into fused multiply-adds: full fastmath would break tests for NaN.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_COMPILING = "Compiling kernels for this machine. It takes some seconds, the first time only."
_IMPORT = re.compile(rb"from (?:kspectra\.kernels\.?|\.)(?:(\w+) import| import (\([^)]*\)|.*))")


@cache
def _stamp(source: Path) -> str:
    """A hash of a kernel's file and of every kernel file that it imports, however indirectly."""
    text = source.read_bytes()
    names = re.findall(rb"\w+", b" ".join(b" ".join(found) for found in _IMPORT.findall(text)))
    imported = [source.with_name(f"{name.decode()}.py") for name in sorted(set(names))]
    stamps = [_stamp(path) for path in imported if path.exists() and path != source]
    return hashlib.sha256(text + "".join(stamps).encode()).hexdigest()


class _CheckedEntries:
    """numba's cache files with a checksum, since damaged machine code would crash or mislead."""

    def __init__(self, files: Any) -> None:
        self.files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self.files, name)

    def save(self, key: Any, data: Any) -> None:
        from numba.core.serialize import dumps

        packed = dumps(data)
        self.files.save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = self.files.load(key) or (None, b"")
        return pickle.loads(packed) if zlib.crc32(packed) == checksum else None


class _Cache:
    """numba's cache, mended.

    It notices a change only in a kernel's own file, and would run stale code from the others. It
    numbers its files, so that two processes which save at once, for different argument types or
    processors, can swap them. And it fails on a damaged file. The class is private to numba, so
    whatever goes wrong with it costs a compilation, and never a result.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache

        self.numbas: Any = FunctionCache(function)
        files = self.numbas._cache_file
        files._source_stamp = files._source_stamp, _stamp(Path(function.__code__.co_filename))
        self.numbas._cache_file = _CheckedEntries(files)
        self.lock_file = str(Path(self.numbas.cache_path) / "kernels.lock")

    def __getattr__(self, name: str) -> Any:
        return getattr(self.numbas, name)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, locket.LockError):  # a file system without locks
                stack.enter_context(locket.lock_file(self.lock_file, timeout=60))
            yield

    def _loader(self, context: Any) -> Any:
        """numba's own first imports its whole compiler; machine code needs only its runtime."""
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self.numbas._load_overload
        except (ImportError, AttributeError, TypeError):
            return self.numbas.load_overload

    def load_overload(self, signature: Any, context: Any) -> Any:
        load = self._loader(context)  # slow at first, so not under the lock
        with self._locked():
            try:
                return load(signature, context)
            except Exception:  # unpickling a damaged file raises anything
                with contextlib.suppress(Exception):
                    self.numbas.flush()  # a new index, or nothing could be saved either
                return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with self._locked():
            try:
                self.numbas.save_overload(*arguments, **options)
            except OSError:  # a full disk costs only the next start
                return
            except Exception as error:
                _warn_of_no_cache(type(error).__name__)


@cache
def _warn_of_no_cache(cause: str) -> None:
    warn(
        f"The kernel cache does not work with numba {numba.__version__} ({cause}), so each process "
        "compiles for itself. Results are not affected; upgrade kspectra.",
        KspectraWarning,
    )


class _CompileNotice(event.Listener):
    """Says once why the first use takes so long."""

    told = False

    def on_start(self, compiling: Any) -> None:
        function = compiling.data["dispatcher"].py_func
        if not self.told and str(function.__module__).startswith("kspectra.") and sys.stderr:
            self.told = True
            print(_COMPILING, file=sys.stderr, flush=True)

    def on_end(self, compiled: Any) -> None:
        """Nothing more to say."""


event.register("numba:compile", _CompileNotice())


def _uncompiled(function: F) -> F:
    """The function as plain Python, which has none of the vector instructions that most use."""

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except (NotImplementedError, TypeError) as error:
            raise KspectraError(
                "This calculation needs numba's compiler, which NUMBA_DISABLE_JIT has switched "
                "off; unset that environment variable."
            ) from error

    return cast(F, call)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk wherever a folder is writable."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is function:
        return _uncompiled(function)
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, OSError):  # a read-only install and home: compile in each process
        pass
    except Exception as error:
        _warn_of_no_cache(type(error).__name__)
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile a function that only kernels call; it is inlined, and cached as part of them."""
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return numba.extending.register_jitable(**options, **_OPTIONS)(function)
