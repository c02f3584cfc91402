"""`--set KEY=VALUE`: changes to a scenario, merged before it is checked."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from planning.support.errors import InputError
from planning.support.text import revealed
from twin.inputs import limits
from twin.inputs.document import parse_yaml
from twin.inputs.text import quoted

# Where a path is short for {file: path}, and where one item is short for a list of it.
_MAY_BE_A_PATH = re.compile(
    "|".join([*limits.PLACES, "terrain", "backhaul", "radio.links", r"no_fly(\.\d+)?"])
)
_MAY_BE_ONE_ITEM = ("no_fly", "planners", "plans", "backhaul.gateways", "terrain.file")


class Override(NamedTuple):
    flag: str  # as messages name it
    keys: tuple[str, ...]
    value: Any

    @classmethod
    def parse(cls, setting: str) -> "Override":
        flag = f"--set {revealed(setting)}"
        path, equals, value = setting.partition("=")
        keys = tuple(key.strip() for key in path.split("."))
        if not equals or not all(keys) or len(keys) > limits.DOCUMENT_DEPTH or "[" in path:
            raise InputError(f"{flag}: write KEY=VALUE with a dotted key, such as fleet.0.count=3.")
        return cls(flag, keys, parse_yaml(value, flag))

    def applied_to(self, node: Any, depth: int = 0) -> Any:
        """The document with this change. What changes is copied, since YAML aliases share contents."""
        if depth == len(self.keys):
            return self.value
        key, parent = self.keys[depth], ".".join(self.keys[:depth])
        if node is None:
            node = [] if key.isdecimal() else {}
        elif key.isdecimal() and parent in _MAY_BE_ONE_ITEM and isinstance(node, str | dict):
            node = [node]
        elif (isinstance(node, str) and _MAY_BE_A_PATH.fullmatch(parent)) or (
            isinstance(node, list) and parent == "terrain" and not key.isdecimal()
        ):
            node = {"file": node}
        if isinstance(node, dict):
            return node | {key: self.applied_to(node.get(key), depth + 1)}
        if not isinstance(node, list):
            raise InputError(f"{self.flag}: {parent} is a single value, with no {quoted(key)}. Set {parent}.")
        if not key.isdecimal() or len(key) > 9 or int(key) > len(node):
            raise InputError(
                f"{self.flag}: {parent} is a list of {len(node)}, with no item {quoted(key)}. "
                f"Items are numbered from 0, and {parent}.{len(node)} adds one."
            )
        index = int(key)
        item = self.applied_to(node[index] if index < len(node) else None, depth + 1)
        return [*node[:index], item, *node[index + 1 :]]


def read_overrides(settings: Sequence[str] | Mapping[str, Any]) -> list[Override]:
    """Reads the changes from `--set` flags, or from dotted keys with their values."""
    if isinstance(settings, Mapping):
        return [
            Override(f"changes[{key!r}]", tuple(key.split(".")), value) for key, value in settings.items()
        ]
    return [Override.parse(setting) for setting in settings]
