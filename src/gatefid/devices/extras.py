"""Import the package behind an optional device."""

from importlib import import_module
from typing import Any

from gatefid.errors import DeviceError


def import_extra(module: str, package: str, extra: str) -> Any:
    """The module, or an error that tells how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise DeviceError(
            f"This device needs {package}, which cannot be imported ({error}).",
            f'Run `pip install {package}`, or `pip install ".[{extra}]"` in a clone of gatefid.',
        ) from error
