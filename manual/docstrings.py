"""A Griffe extension that fits the docstrings to the interface reference."""

import re
from typing import Any

import griffe

_INTERNAL = {
    "Counts": {"join", "merged", "pooled", "row_passes", "shots_by_setting", "take"},
    "DeviceIdentity": {"difference", "is_surely"},
    "Plan": {"is_planned"},
    "Settings": {"by_input", "circuits", "join", "of", "remaining", "take"},
}
"""What gatefid's own stages call on public classes."""

_ONLY_RETURNED = {
    "Breakdown",
    "Budget",
    "Chain",
    "Cost",
    "CostTable",
    "Counts",
    "Estimate",
    "Exact",
    "Findings",
    "Plan",
    "Request",
    "Resources",
    "Result",
    "Settings",
    "Survey",
    "SurveyFindings",
    "SurveyedGate",
}
"""Users do not make these, so no constructor is shown. A subclass would show that of its base."""


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Griffe reads doctests only under the plural heading."""
        if obj.docstring is not None:
            text = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
            obj.docstring.value = text.replace(
                "`PlanOptions`", "[`PlanOptions`][gatefid.PlanOptions]"
            )

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        for name in _INTERNAL.get(cls.name, set()) & cls.members.keys():
            cls.del_member(name)
        if cls.name in _ONLY_RETURNED:
            cls.labels.discard("dataclass")
            cls.members.pop("__init__", None)
        if cls.name == "PlanOptions":
            _as_arguments(cls)


def _as_arguments(options: griffe.Class) -> None:
    """Show fields that are `Annotated[type, default]` as the keyword arguments that they are."""
    only, parameters = griffe.ParameterKind.keyword_only, griffe.Parameters()
    for name, field in options.attributes.items():
        kind, default = field.annotation.slice.elements
        if isinstance(default, griffe.ExprName):  # a string, which Griffe took for a type's name
            default = repr(default.name)
        parameters.add(griffe.Parameter(name, annotation=kind, default=default, kind=only))
    options.set_member("__init__", griffe.Function("__init__", parameters=parameters))
    options.docstring.value = options.docstring.value.replace("Attributes:", "Args:")
