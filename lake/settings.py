"""Validating settings, with messages that name the key and the remedy."""

from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from sitelake.lake.errors import InputError, suggestion, without_credentials

T = TypeVar("T")


def validated(kind: type[T], values: Any, what: str) -> T:
    """`values` as a `kind`, with its defaults filled in. `what` starts the error message."""
    adapter: TypeAdapter[T] = _adapter(kind)  # type: ignore[arg-type]
    try:
        return adapter.validate_python(values)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda x: x["type"] != "extra_forbidden")
        problem = problems[0]
        path = [str(part) for part in problem["loc"]]
        key = ".".join(part for part in path if part.isidentifier() and part != "str")
        if problem["type"] == "extra_forbidden":
            known = _keys(adapter.json_schema(), path[:-1])
            message = f"there is no setting {key}; {suggestion(path[-1], known)}"
        elif problem["type"] == "missing":
            message = f"{key} is required"
        else:
            reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
            found = "" if isinstance(problem["input"], dict) else f" is {problem['input']!r}, but"
            message = f"{key}{found} {reason}".strip()
        raise InputError(f"{what}: {without_credentials(message)}") from None


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _keys(schema: dict[str, Any], path: list[str]) -> list[str]:
    """The keys that a JSON schema allows at a path."""
    node = schema
    for step in [*path, None]:
        while "properties" not in node and ("$ref" in node or "anyOf" in node or "items" in node):
            if "$ref" in node:
                node = schema["$defs"][node["$ref"].rpartition("/")[2]]
            else:
                node = node["anyOf"][0] if "anyOf" in node else node["items"]
        node = node.get("properties", {}).get(step, node)
    return list(node.get("properties", ()))
