"""HTML in which any string is text, unless it was built here."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from twin.report.wording import HEADLINE_FIGURES, printable


class Html(str):
    """Markup that is safe to put in a page as it is."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(printable(part)) for part in parts))


def tag(name: str, *children: str, **attributes: object) -> Html:
    """`name` may carry classes, as in "p.note". In an attribute's name, _ stands for -."""
    name, *classes = name.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    written = "".join(f' {key.replace("_", "-")}="{join([str(value)])}"' for key, value in attributes.items())
    return Html(f"<{name}{written}>{join(children)}</{name}>")


def bullets(lines: Sequence[str], name: str = "ul") -> Html:
    return tag(name, *(tag("li", line) for line in lines)) if lines else Html()


def facts(rows: Mapping[str, str]) -> Html:
    return tag("dl.facts", *(tag("div", tag("dt", label), tag("dd", text)) for label, text in rows.items()))


def table(caption: str, headings: Sequence[str], rows: Mapping[str, Sequence[str]]) -> Html:
    """A wide one scrolls by itself, also by keyboard, so that the page does not."""
    head = tag("tr", tag("td"), *(tag("th", heading, scope="col") for heading in headings))
    body = (
        tag(
            "tr.headline" if label.startswith(HEADLINE_FIGURES) else "tr",
            tag("th", label, scope="row"),
            *(tag("td", cell) for cell in cells),
        )
        for label, cells in rows.items()
    )
    whole = tag("table", tag("caption", caption), tag("thead", head), tag("tbody", *body))
    return tag("div.scrolls", whole, tabindex=0, role="group", aria_label=caption)
