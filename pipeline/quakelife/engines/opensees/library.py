"""Imports OpenSeesPy. Only worker processes do: it has global state and can kill its process.

The MPI inside its Linux wheel would listen on every interface, for ranks that never come, and is kept from it.
"""

import contextlib
import ctypes
import functools
import importlib.util
import os
import platform
import socket
import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from quakelife.common.messages import QuakelifeError
from quakelife.engines.opensees.platforms import platform_fault

Result = TypeVar("Result")

# From <linux/prctl.h>, <linux/seccomp.h>, <linux/filter.h> and the system calls of x86-64.
_SET_NO_NEW_PRIVS, _SET_SECCOMP, _MODE_FILTER, _LISTEN = 38, 22, 2, 50
_FILTER = (
    (0x20, 0, 0, 0),  # load the number of the system call
    (0x15, 0, 1, _LISTEN),  # unless it is listen, skip a line
    (0x06, 0, 0, 0x0005_0000),  # report success, and do nothing
    (0x06, 0, 0, 0x7FFF_0000),  # allow
)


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


def without_listening(load: Callable[[], Result]) -> Result:
    """Call `load` where `listen` does nothing: on a thread of its own, since a seccomp filter cannot be lifted."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return load()
    earlier = _bound_to_every_interface()
    with ThreadPoolExecutor(1, initializer=_filter_this_thread) as thread:
        loaded = thread.submit(load).result()
    # MPI aborts at exit if it finds a socket that does not listen. An idle pipe keeps its descriptor valid.
    for descriptor in _bound_to_every_interface() - earlier:
        os.dup2(os.pipe()[0], descriptor)
    return loaded


def _filter_this_thread() -> None:
    """Make `listen` do nothing. Without seccomp, the port is open until its socket is replaced."""
    lines = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in _FILTER))
    program = ctypes.create_string_buffer(struct.pack("HP", len(_FILTER), ctypes.addressof(lines)))
    prctl = ctypes.CDLL(None).prctl
    prctl.argtypes = [ctypes.c_int, *[ctypes.c_ulong] * 4]
    prctl(_SET_NO_NEW_PRIVS, 1, 0, 0, 0)  # which lets any user set a filter
    prctl(_SET_SECCOMP, _MODE_FILTER, ctypes.addressof(program), 0, 0)


def _bound_to_every_interface() -> set[int]:
    """The descriptors of this process's sockets that are bound to every interface."""
    found = set()
    for entry in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):  # not a socket
            probe = socket.socket(fileno=int(entry.name))
            if probe.family == socket.AF_INET and probe.getsockname()[0] == "0.0.0.0":
                found.add(int(entry.name))
            probe.detach()
    return found
