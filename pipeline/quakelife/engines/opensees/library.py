"""Imports OpenSeesPy. Only worker processes do: it has global state and can kill its process."""

import contextlib
import ctypes
import functools
import importlib.util
import os
import socket
from pathlib import Path
from typing import Any

from quakelife.common.errors import QuakelifeError
from quakelife.engines.opensees.platforms import platform_fault


@functools.cache
def opensees() -> Any:
    """The module `openseespy.opensees`."""
    _load_bundled_blas()
    listening = _listening_sockets()
    try:
        import openseespy.opensees as library
    except (ImportError, RuntimeError) as error:
        # Reinstalling openseespy by name could bring a version that this Python cannot load.
        cure = platform_fault() or "Install any library that this names, or quakelife in a new environment."
        raise QuakelifeError(
            f"OpenSeesPy cannot be imported ({error.__context__ or error}). {cure}"
        ) from None
    # The MPI inside the Linux wheel opens a port on every interface, for other ranks that never come.
    # An idle pipe takes its place, so that MPI's descriptor stays valid.
    for descriptor in _listening_sockets() - listening:
        os.dup2(os.pipe()[0], descriptor)
    return library


def _listening_sockets() -> set[int]:
    """This process's, where the system lists its descriptors."""
    found = set()
    for entry in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):  # not a socket
            probe = socket.socket(fileno=int(entry.name))
            if probe.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                found.add(int(entry.name))
            probe.detach()
    return found


def _load_bundled_blas() -> None:
    """The Linux wheel of 3.7.1 carries libblas.so.3 but does not tell its own LAPACK where to find it."""
    package = importlib.util.find_spec("openseespylinux")
    if package and package.origin:
        with contextlib.suppress(OSError):  # later wheels need no help
            ctypes.CDLL(str(Path(package.origin).parent / "lib" / "libblas.so.3"))
