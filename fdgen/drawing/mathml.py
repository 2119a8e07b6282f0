"""LaTeX as MathML, which a browser typesets with no script and no network."""

from html import escape, unescape
from xml.etree.ElementTree import Element

from markupsafe import Markup

from fdgen.extras import require

# Layout only: whatever a name holds, it cannot bring a link, a style or a handler.
_ATTRIBUTES = {
    "accent",
    "columnalign",
    "displaystyle",
    "fence",
    "form",
    "linethickness",
    "mathvariant",
    "stretchy",
    "width",
}


def mathml(latex: str) -> Markup:
    """The formula typeset, or its source as text if it is beyond the converter."""
    converter = require("latex2mathml.converter", "The report")
    try:
        (row,) = converter.convert_to_element(latex)
    except Exception:  # its errors have no base class of their own
        return Markup("<code>{}</code>").format(latex)
    return Markup(f'<math displaystyle="true">{_markup(row)}</math>')


def _markup(element: Element) -> str:
    attributes = "".join(
        f' {key}="{escape(value)}"'
        for key, value in element.items()
        if key in _ATTRIBUTES
    )
    inside = escape(unescape(element.text or "")) + "".join(map(_markup, element))
    return f"<{element.tag}{attributes}>{inside}</{element.tag}>"
