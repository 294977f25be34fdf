"""Imports OpenSeesPy. Only worker processes do: it has global state and can kill its process."""

import contextlib
import ctypes
import functools
import importlib.util
from pathlib import Path
from typing import Any

from quakelife.common.errors import QuakelifeError
from quakelife.engines.opensees.platforms import platform_fault
from quakelife.engines.opensees.ports import without_listening


@functools.cache
def opensees() -> Any:
    """The module `openseespy.opensees`."""
    _load_bundled_blas()
    try:
        return without_listening(lambda: importlib.import_module("openseespy.opensees"))
    except (ImportError, RuntimeError) as error:
        # Reinstalling openseespy by name could bring a version that this Python cannot load.
        remedy = platform_fault() or "Install any library that this names, or quakelife in a new environment."
        raise QuakelifeError(
            f"OpenSeesPy cannot be imported ({error.__context__ or error}). {remedy}"
        ) from None


def _load_bundled_blas() -> None:
    """The Linux wheel of 3.7.1 carries libblas.so.3 but does not tell its own LAPACK where to find it."""
    package = importlib.util.find_spec("openseespylinux")
    if package and package.origin:
        with contextlib.suppress(OSError):  # later wheels need no help
            ctypes.CDLL(str(Path(package.origin).parent / "lib" / "libblas.so.3"))
