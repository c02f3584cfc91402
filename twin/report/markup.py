"""Fills the HTML templates, which lie beside the modules that use them. Every plain string stays text."""

import math
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from twin.report.wording import (
    HEADLINE_FIGURES,
    clock,
    counted,
    distance,
    duration,
    percent,
    printable,
    wind_words,
)

_DURATION = re.compile(r"\d+ min \d+ s|\d+ h \d+ min|\d+ s\b")
_FLAGS = re.compile(r"`([^`]+)`")


def render(template: str, **values: object) -> Markup:
    """Fills the template at this path under twin/report. The result can be a value in another one."""
    return Markup(_TEMPLATES.get_template(template).render(values))


def source(*paths: str) -> Markup:
    """The styles or scripts at these paths under twin/report, to stand inside a page."""
    return Markup("\n".join(files("twin.report").joinpath(path).read_text("utf-8") for path in paths))


def _as_text(value: object) -> object:
    """Spells out the hidden characters that escaping lets through, such as those that reverse a line."""
    is_plain = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value)) if is_plain else value


def _unbroken(text: str) -> Markup:
    """Keeps each duration on one line."""
    return Markup(_DURATION.sub(r'<span class="whole">\g<0></span>', str(escape(printable(text)))))


def _with_flags(text: str) -> Markup:
    """Sets the flags and keys that stand between backticks as code."""
    return Markup(_FLAGS.sub(r"<code>\1</code>", str(escape(printable(text)))))


_TEMPLATES = Environment(
    loader=PackageLoader("twin.report", "."),
    autoescape=True,
    finalize=_as_text,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(counted=counted, distance=distance, duration=duration, percent=percent)
_TEMPLATES.filters.update(unbroken=_unbroken, with_flags=_with_flags)
_TEMPLATES.filters.update(clock=clock, wind_words=wind_words)
_TEMPLATES.tests.update(finite=math.isfinite)
_TEMPLATES.globals.update(HEADLINE_FIGURES=HEADLINE_FIGURES)
