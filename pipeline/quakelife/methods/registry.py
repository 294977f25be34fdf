"""The methods, in the order in which they run."""

from importlib import import_module
from inspect import getmembers, ismodule
from typing import Any

from quakelife import methods
from quakelife.methods.method import Method

for _, _package in getmembers(methods, ismodule):
    if hasattr(_package, "__path__"):
        import_module(f"{_package.__name__}.method")

METHODS: list[type[Method[Any]]] = sorted(Method.__subclasses__(), key=lambda method: method.rank)
