"""Where compiled kernels are kept, and when they count as current.

Numba keys a function on its own file alone, though its machine code also holds the helpers,
constants and record layouts of other files. Here the key is the text of every module that the
kernel's module imports, directly or not. Each key has a folder of its own, so no change of code
can be served what an earlier version left.
"""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserWideCacheLocator
from numba.misc.appdirs import AppDirs

from nowait.problem import IMPORTED_AT

# Parsing every file would add a tenth of a second to each start. A test holds this to the parser.
_IMPORT = re.compile(rb"(?m)^[ \t]*from (nowait\.[\w.]+) import (\([^)]*\)|.*)")


@cache
def _source(module: str) -> Path | None:
    """The file of one of our modules, found without importing it."""
    package, _, name = module.rpartition(".")
    if package == "nowait":
        spec = find_spec(module)
    elif (parent := _source(package) if package else None) and parent.name == "__init__.py":
        spec = PathFinder.find_spec(name, [str(parent.parent)])
    else:
        return None
    return Path(spec.origin) if spec and spec.origin else None


@cache
def _read(module: str) -> tuple[bytes, float, list[str]]:
    """The module's text, when it was last changed, and the modules that it imports."""
    path = _source(module)
    if path is None:
        raise FileNotFoundError(module)
    text, imports = path.read_bytes(), []
    for origin, names in _IMPORT.findall(text):
        members = (b"%s.%s" % (origin, name) for name in re.findall(rb"\w+", names))
        imports += [name.decode() for name in (origin, *members) if _source(name.decode())]
    return text, path.stat().st_mtime, imports


def source_text(module: str) -> bytes:
    """The text of a module that some cached kernel reaches, as it was when that was defined."""
    return _read(module)[0]


def reachable(module: str) -> list[str]:
    """`module`, and all of ours that it imports, directly or not."""
    found = [module]
    for name in found:
        found += [other for other in dict.fromkeys(_read(name)[2]) if other not in found]
    return found


@cache
def _key(module: str) -> str:
    digest = hashlib.sha256()
    for name in sorted(reachable(module)):
        digest.update(hashlib.sha256(name.encode() + _read(name)[0]).digest())
    return f"{module}-{digest.hexdigest()[:16]}"


def _folders(source: Path) -> list[Path]:
    """Numba's cache folders for the files beside `source`, in its order of preference."""
    own = UserWideCacheLocator.get_suitable_cache_subpath(str(source))
    chosen = [Path(config.CACHE_DIR, own)] if config.CACHE_DIR else []
    user_wide = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return [*chosen, source.with_name("__pycache__"), Path(user_wide, own)]


@cache
def _root() -> Path:
    """Numba's own test of a folder uses `tempfile`, which hangs on Windows if it is read-only."""
    for folder in _folders(Path(__file__)):
        with suppress(OSError):
            (folder / "kernels").mkdir(parents=True, exist_ok=True)
            probe = folder / f"probe-{os.getpid()}"
            probe.touch()
            probe.unlink()
            return folder / "kernels"
    raise PermissionError("no folder for compiled code can be written")


def cache_folder() -> Path:
    """Where the kernels are kept. It raises `PermissionError` if there is no such place."""
    return _root()


@cache
def _clear_outdated() -> None:
    """Remove what other versions of the source compiled."""
    for folder in _root().iterdir():
        module = folder.name.rpartition("-")[0]
        if _source(module) is None or folder.name != _key(module):
            shutil.rmtree(folder, ignore_errors=True)
    # Version 0.2 kept its kernels a folder higher.
    for folder in _folders(Path(__file__).parent):
        shutil.rmtree(folder / "kernels", ignore_errors=True)
    # Version 0.1 used Numba's own layout: a cache folder for each folder of source.
    for package in ("problem", "heuristics", "solvers", "solvers.atsp", "solvers.dp"):
        source = _source(f"nowait.{package}")
        assert source is not None
        for folder in _folders(source):
            for file in folder.glob("*.nb[ic]"):
                file.unlink(missing_ok=True)


class _Locator(UserWideCacheLocator):  # type: ignore[misc]
    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        locator = cls(function, file)
        locator._cache_path = str(_root() / _key(function.__module__))
        return locator

    def get_source_stamp(self) -> None:
        """The folder's name stands for the source."""

    def ensure_cache_path(self) -> None:
        Path(self._cache_path).mkdir(parents=True, exist_ok=True)


class _Store(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Store

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(signature, compiled)
            _clear_outdated()


def keep_on_disk(dispatcher: Any) -> Path | None:
    """Give a Numba function a cache, if its source can be read and some folder written.

    Returns the file that exists once the function has been compiled.
    """
    function = dispatcher.py_func
    with suppress(OSError, RuntimeError):
        changes = [_read(name)[1] for name in reachable(function.__module__)]
        # After an upgrade under a running program, the files are not the code that it has loaded.
        if not any(IMPORTED_AT < changed <= time.time() for changed in changes):
            store = _KernelCache(function)
            if isinstance(store._impl.locator, _Locator):  # a Numba setting can replace it
                dispatcher._cache = store
                return Path(store.cache_path, store._cache_file._data_name(1))
    return None
