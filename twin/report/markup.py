"""Fills the HTML templates, which lie beside the modules that use them. Every plain string stays text."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from twin.report.wording import HEADLINE_FIGURES, counted, distance, duration, percent, printable

_DURATION = re.compile(r"\d+ min \d+ s|\d+ h \d+ min|\d+ s\b")
_FLAGS = re.compile(r"`(--[^`]+)`")


def render(template: str, **values: object) -> Markup:
    """Fills the template at this path under twin/report. The result can be a value in another one."""
    return Markup(_TEMPLATES.get_template(template).render(values))


def _as_text(value: object) -> object:
    """Spells out the hidden characters that escaping lets through, such as those that reverse a line."""
    is_plain = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value)) if is_plain else value


def _unbroken(text: str) -> Markup:
    """Keeps each duration on one line."""
    return Markup(_DURATION.sub(r'<span class="whole">\g<0></span>', str(escape(printable(text)))))


def _with_flags(text: str) -> Markup:
    """Sets the flags that stand between backticks as code."""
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
_TEMPLATES.globals.update(HEADLINE_FIGURES=HEADLINE_FIGURES)
