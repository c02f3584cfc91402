"""YAML and JSON text to plain dicts and lists, with every scalar kept as it was written.

The schema decides what is a number, so the id 007 stays "007", `no` stays "no" and 1e3 is 1000.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.text import quoted

KeyPath = Sequence[str | int]
Locate = Callable[[str, KeyPath], Path]  # finds a file from its name and the keys that gave it

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "seq", "map")
}
_CHARS_PER_VALUE = 100  # a long text counts as many values, since aliases can multiply it too
_FENCED = "Remove the lines of ``` around it."
_TOO_DEEP = f"nested more than {limits.DOCUMENT_DEPTH} levels deep. Check the brackets and indentation."
_TOO_MANY = (
    f"holds more than the limit of {limits.DOCUMENT_VALUES:,} values. "
    "Put long lists in CSV files and name those, as in `devices: people.csv`."
)


def parse_document(text: str, path: Path) -> Any:
    parse = parse_json if path.suffix.lower() == ".json" else parse_yaml
    return parse(text, str(path)) if text.strip() else None


def parse_json(text: str, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name}: the key {quoted(key)} is repeated. Keep one of them.")
        return mapping

    def refuse(constant: str) -> None:
        outside_quotes = re.sub(r'"(?:[^"\\]|\\.)*"', "", text)
        line = outside_quotes.count("\n", 0, outside_quotes.find(constant)) + 1
        raise InputError(f"{name}, line {line}: {constant} is not a finite number. Write one such as 0.5.")

    try:
        return json.loads(
            text, object_pairs_hook=without_repeats, parse_int=str, parse_float=str, parse_constant=refuse
        )
    except json.JSONDecodeError as error:
        raise json_error(error, name) from None
    except RecursionError:
        raise InputError(f"{name}: {_TOO_DEEP}") from None


def json_error(error: json.JSONDecodeError, name: str) -> InputError:
    mend = "Check the commas, double quotes and brackets there, and that the file is complete."
    before, after = error.doc[: error.pos], error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        mend = "Remove the comment there, as JSON allows none."
    elif after.startswith("```"):
        mend = _FENCED
    elif after.startswith(("]", "}")) and before.rstrip("]} \t\n").endswith(","):
        mend = "Remove the comma after the last item."
    return InputError(
        f"{name}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). {mend}"
    )


def parse_yaml(text: str, name: str) -> Any:
    if len(text) > limits.DOCUMENT_VALUES and _values_written(text) > limits.DOCUMENT_VALUES:
        raise InputError(f"{name}: {_TOO_MANY}")
    try:
        return _Builder(yaml.parse(text, _LOADER), name).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, name)) from None
    except (yaml.YAMLError, UnicodeError):
        line = next((n for n, row in enumerate(text.split("\n"), 1) if not row.expandtabs().isprintable()), 1)
        raise InputError(f"{name}, line {line}: holds a control character. Save it as plain text.") from None


def _values_written(text: str) -> int:
    """Counts YAML's keys and values by the marks before them, which is far quicker than parsing it."""
    bare = re.sub(r""""(?:[^"\\]|\\.)*+"?|'[^']*+'?|#.*""", "", text.replace("[]", "").replace("{}", ""))
    keys_that_start_lines = re.subn(r"(?<![,{\s])\s*\n[ -]*+\w++:", "", bare)[1]
    return keys_that_start_lines + sum(map(bare.count, (",", "[", "{", "- ", ": ", ":\n")))


def line_of(text: str, keys: KeyPath) -> int | None:
    """The line of the deepest of these keys that the text has. It parses again, so only errors ask."""
    events, line = yaml.parse(text, _LOADER), None
    with suppress(yaml.YAMLError):  # JSON that is not also YAML
        node = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
        for key in keys:
            if not (found := _child(events, node, key)):
                break
            line, node = found
    return line


def _child(events: Iterator[Any], parent: Any, key: str | int) -> tuple[int, Any] | None:
    """Reads on to one item of a list or value of a mapping. Returns its line and first event.

    An item of a list may be named by its number, its text or its first key.
    """
    if not isinstance(parent, yaml.CollectionStartEvent):
        return None
    is_mapping, index = isinstance(parent, yaml.MappingStartEvent), 0
    while not isinstance(first := next(events), yaml.CollectionEndEvent):
        name, event = (getattr(first, "value", None), next(events)) if is_mapping else (index, first)
        if key in (name, getattr(first, "value", None)):
            return first.start_mark.line + 1, event
        depth = int(isinstance(event, yaml.CollectionStartEvent))
        while depth:
            previous, event = event, next(events)
            if previous is first and getattr(event, "value", None) == key:
                return event.start_mark.line + 1, event
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        index += 1
    return None


def _syntax_message(error: yaml.MarkedYAMLError, text: str, name: str) -> str:
    lines = text.split("\n")
    line = min(error.problem_mark.line, len(lines) - 1) if error.problem_mark else 0
    mend = "Check the indentation and brackets, and put quotes around text that holds ': ' or '#'."
    if "\t" in lines[line]:
        mend = "Use spaces in place of tabs."
    elif lines[line].startswith("```"):
        mend = _FENCED
    elif unbroken := [n for n, row in enumerate(lines[: line + 1], 1) if "\u00a0" in row]:
        mend = f"Line {unbroken[-1]} holds a no-break space. Type a plain space in its place."
    elif error.context_mark and error.context_mark.line < line:
        mend += f" The cause may lie as far up as line {error.context_mark.line + 1}."
    return f"{name}, line {line + 1}: not valid YAML ({error.problem}). {mend}"


class _Builder:
    """Builds from the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events = events
        self.name = name
        self.size = 0
        self.aliased = 0  # the part of that size which aliases stand for
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and its size written out

    def document(self) -> Any:
        content = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), depth=0)
                if content is None:
                    content = value
                elif value is not None:
                    raise self.error(event, "a second document starts here. Remove the '---'.")
        return content

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag not in _PLAIN_TAGS:
            raise self.error(event, f"the tag {quoted(event.tag)} is not supported. Write a plain value.")
        if depth > limits.DOCUMENT_DEPTH:
            raise self.error(event, _TOO_DEEP)
        size_before = self.size
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            self.grow(event, 1 + len(event.value) // _CHARS_PER_VALUE)
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        else:
            self.grow(event, 1)
            value = self.mapping(depth) if isinstance(event, yaml.MappingStartEvent) else self.items(depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size_before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, f"*{event.anchor} needs a finished &{event.anchor} above it. Add one.")
        value, size = self.anchors[event.anchor]
        self.aliased += size
        self.grow(event, size)
        return value

    def items(self, depth: int) -> list[Any]:
        items = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, depth + 1))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, depth + 1)
            key = getattr(event, "value", key)  # a key written `null` is text
            if not isinstance(key, str):
                raise self.error(event, f"a key cannot be {quoted(key)}. Write `key: value`.")
            if key in mapping:
                raise self.error(event, f"the key {quoted(key)} is repeated. Keep one of them.")
            mapping[key] = self.value(next(self.events), depth + 1)
        return self.merged(mapping, event) if "<<" in mapping else mapping

    def merged(self, mapping: dict[str, Any], event: Any) -> dict[str, Any]:
        bases = mapping.pop("<<")
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self.error(
                    event, f"'<<' cannot merge {quoted(base)}. Give it an alias of a set of keys."
                )
            mapping = base | mapping
        return mapping

    def grow(self, event: Any, size: int) -> None:
        self.size += size
        if self.size > limits.DOCUMENT_VALUES:
            by_aliases = f" Aliases stand for {self.aliased:,} of them, so use fewer." if self.aliased else ""
            raise self.error(event, _TOO_MANY + by_aliases)

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {message}")
