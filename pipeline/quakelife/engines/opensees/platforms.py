"""Where OpenSeesPy's wheels run. `scripts/environment.py` reads this before anything is installed."""

import platform
import sys

_INTEL = ("x86_64", "amd64")


def platform_fault() -> str | None:
    """Why OpenSeesPy cannot run on this Python, with the remedy; None if it can. pip may install it all the same."""
    system, machine, (major, minor) = platform.system(), platform.machine(), sys.version_info[:2]
    if system == "Darwin":
        if machine == "arm64":
            return None
        return (
            f"OpenSeesPy's Mac wheel is only for Apple silicon, and this Python is for {machine}. On such a Mac, "
            "use an arm64 Python; on an Intel Mac, use Linux in a container or a virtual machine."
        )
    if system not in ("Linux", "Windows") or machine.lower() not in _INTEL or sys.maxsize < 2**32:
        bits = sys.maxsize.bit_length() + 1
        return (
            f"OpenSeesPy has no wheel for a {bits}-bit Python on {system}, {machine}. Use a 64-bit Python on "
            "x86-64 Linux or Windows, or on a Mac with Apple silicon."
        )
    if system == "Windows" and (major, minor) != (3, 12):
        return (
            f"OpenSeesPy's Windows wheel is only for Python 3.12, and this is {major}.{minor}. Install Python 3.12, "
            "and make a new environment with it (py -3.12)."
        )
    return None
