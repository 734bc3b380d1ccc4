"""The Result and Resources that users get: the plain values, able to show themselves."""

from dataclasses import fields
from typing import Any

from gatefid.analysis import result as plain_result
from gatefid.planning import resources as plain_resources
from gatefid.report import text


class Result(plain_result.Result):
    __doc__ = plain_result.Result.__doc__

    def __repr__(self) -> str:
        return text.result_text(self)


class Resources(plain_resources.Resources):
    __doc__ = plain_resources.Resources.__doc__

    def __repr__(self) -> str:
        return text.resources_text(self)


def _values(source: Any) -> dict[str, Any]:
    return {each.name: getattr(source, each.name) for each in fields(source)}


def displayed(result: plain_result.Result) -> Result:
    values = _values(result)
    for name in ("raw", "reference"):
        values[name] = values[name] and displayed(values[name])
    return Result(**values)


def displayed_resources(resources: plain_resources.Resources) -> Resources:
    return Resources(**_values(resources))
