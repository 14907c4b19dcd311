"""Build HTML in which all text is escaped. Only these functions create `Markup`."""

import base64
import html
import re
from collections.abc import Iterable, Mapping, Sequence

from tradespace.formatting import Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WIDE, _MOST_COLUMNS = 9, 11


class Markup(str):
    """A string that is already safe HTML, and is not escaped again."""

    __slots__ = ()


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """Build an element, escaping its attributes and any child that is not `Markup`.

    Empty attributes are omitted, and `class_` stands for `class`.
    """
    inside = "".join(c if isinstance(c, Markup) else html.escape(c) for c in children)
    attribute_text = "".join(
        f' {key.rstrip("_")}="{html.escape(v)}"' for key, v in attributes.items() if v
    )
    return Markup(
        f"<{name}{attribute_text}>"
        + ("" if name in ("img", "meta", "link") else f"{inside}</{name}>")
    )


def prose(text: str, name: str = "p", class_: str = "") -> Markup:
    """A paragraph, or other element, in which text between backticks is set as code."""
    parts = enumerate(re.split("`([^`]*)`", text))
    return tag(name, *(tag("code", part) if k % 2 else part for k, part in parts), class_=class_)


def aside(text: str) -> Markup:
    return prose(text, class_="aside")


def bullets(texts: Iterable[str]) -> Markup:
    return tag("ul", *(prose(text, "li") for text in texts))


def table(content: Table, total: bool = False) -> Markup:
    """Build a table, split into several if it has too many columns for a printed page.

    Each part repeats the first column. If `total` is set, the last row is styled as a total.
    """
    count = len(content.headings)
    parts = -(-(count - 1) // (_MOST_COLUMNS - 1))
    step = -(-(count - 1) // max(parts, 1)) or 1
    groups = ([0, *range(k, min(k + step, count))] for k in range(1, max(count, 2), step))
    return tag("div", *(_columns(content, group, total) for group in groups), class_="scrolls")


def _columns(content: Table, chosen: Sequence[int], total: bool) -> Markup:
    def row(cell: str, texts: Sequence[str]) -> Markup:
        return tag(
            "tr", *(tag(cell, texts[k], class_="words" * (k < content.words)) for k in chosen)
        )

    wide = len(content.headings) > _WIDE
    names = (name.replace("_", " ") if wide else name for name in content.headings)
    headings = [tag("span", n, tag("small", u)) for n, u in zip(names, content.units, strict=True)]
    body = tag("tbody", *(row("td", texts_of_row) for texts_of_row in content.rows))
    kind = " ".join(["wide"] * wide + ["totalled"] * total)
    return tag("table", tag("thead", row("th", headings)), body, class_=kind)


def pairs(entries: Iterable[tuple[str, str, str]]) -> Markup:
    """A definition list of (name, value, meaning) entries."""
    items = (
        tag("div", tag("dt", name, prose(meaning, "small")), tag("dd", value))
        for name, value, meaning in entries
    )
    return tag("dl", *items)


def image(png: bytes, text: str) -> Markup:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return tag("figure", tag("img", src=source, alt=text))


def _anchor(name: str) -> str:
    return name.lower().replace(" ", "-")


def section(name: str, *content: Markup) -> Markup:
    return tag("section", tag("h2", name), *content, id=_anchor(name))


def page(title: str, style: str, sections: Mapping[str, Markup]) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(style)),
    )
    contents = tag("nav", *(tag("a", name, href=f"#{_anchor(name)}") for name in sections))
    body = tag("body", tag("h1", title), contents, *sections.values())
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
