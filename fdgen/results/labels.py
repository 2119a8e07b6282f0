"""The users' names, in the forms that file formats and libraries can take."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from urllib.parse import quote

# Where a cell may begin, whichever delimiter the spreadsheet expects.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[\s\"]*[-=+@])")


def distinct(names: Iterable[str], form: Callable[[str], str]) -> list[str]:
    """Each name in `form`, with underscores added so that no two are the same.

    A name that `form` leaves alone keeps its spelling.
    """
    names = list(names)
    unchanged = {name for name in names if form(name) == name}
    labels: list[str] = []
    for name in names:
        label = form(name)
        while label in labels or (label != name and label in unchanged):
            label += "_"
        labels.append(label)
    return labels


def cell(name: str) -> str:
    """`name` as a spreadsheet cell that is text, never a formula."""
    return _FORMULA.sub(r"\1'", name)


def ascii_word(name: str) -> str:
    """`name` in ASCII letters, digits and underscores: α gives alpha, h' h_prime."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name.replace("'", "_prime")):
        title = unicodedata.name(letter, "").split()
        if title[:1] == ["GREEK"]:
            spelled = title[-1].lower().replace("lamda", "lambda")
            letters.append(spelled.title() if letter.isupper() else spelled)
        elif not unicodedata.combining(letter):
            letters.append(letter)
    word = "_".join(re.findall("[A-Za-z0-9]+", "".join(letters)))[:100]
    return word if word[:1].isalpha() else f"v{word}"


def archive_key(name: str) -> str:
    """`name` as the key of an NPZ: itself, unless unzipping would leave the folder."""
    escapes = name.startswith("/") or ".." in re.split(r"[/\\]", name) or "\0" in name
    return quote(name, safe="") if escapes else name


def printable(text: str) -> str:
    """`text` with control characters spelled out, for a terminal or a picture."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
