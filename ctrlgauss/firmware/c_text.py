"""Users' text as C: identifiers that are valid and distinct, and comments that stay comments."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

import numpy as np

_RESERVED = """
alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char char8_t char16_t
char32_t class co_await co_return co_yield compl complex concept const const_cast consteval
constexpr constinit continue decltype default delete do double dynamic_cast else enum errno explicit
export extern false float for friend goto i386 if imaginary inline int linux long main mutable
namespace new noexcept noreturn not not_eq nullptr offsetof operator or or_eq private protected
public register reinterpret_cast requires restrict return short signed sizeof static static_assert
static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef
typeid typename typeof typeof_unqual union unix unsigned using virtual void volatile wchar_t while
xor xor_eq I Serial
"""
KEYWORDS = frozenset(_RESERVED.split())


def plain(name: str) -> str:
    """ASCII letters, digits and single underscores: θ[0] becomes theta_0."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name):
        words = unicodedata.name(letter, "").lower().split()
        if letter.isascii() or unicodedata.combining(letter):
            letters.append(letter if letter.isascii() else "")
        else:
            letters.append(words[-1] if words[:1] == ["greek"] else f"_u{ord(letter):04x}_")
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")[:40].rstrip("_")


class Identifiers:
    """Hands out names that differ from one another, from keywords, and from likely macros."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = {*KEYWORDS, *taken}

    def new(self, wanted: str) -> str:
        name = wanted if re.match("[A-Za-z]", wanted) else f"signal_{wanted}".rstrip("_")
        is_like_macro = len(name) > 1 and name.isupper()  # as HIGH, PI and B1 are for Arduino
        name, count = f"{name}_" if name in KEYWORDS or is_like_macro else name, 1
        found = name
        while found in self.taken:
            count += 1
            found = f"{name.rstrip('_')}_{count}"
        self.taken.add(found)
        return found

    def for_signals(self, names: Iterable[str]) -> list[str]:
        """A name that is valid as it stands has the first right to itself."""
        names = list(names)
        order = sorted(range(len(names)), key=lambda k: plain(names[k]) != names[k])
        made = {k: self.new(plain(names[k])) for k in order}
        return [made[k] for k in range(len(names))]


def commented(text: str) -> str:
    """Text that cannot end a comment, open one, or form a trigraph or a line splice."""
    text = "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in text)
    text = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)
    return f"{text}." if text.endswith("\\") else text


def block_comment(paragraphs: Iterable[str]) -> str:
    """A paragraph that starts with a space is kept as one line."""
    lines = []
    for text in map(commented, paragraphs):
        lines += [text] if text[:1] in ("", " ") else textwrap.wrap(text, 92)
    return "\n".join(["/*", *(f" * {commented(line)}".rstrip() for line in lines), " */"])


def literal(value: float, is_single: bool) -> str:
    """The fewest digits that give the same float, or double, back."""
    number = np.float32(value) if is_single else np.float64(value)
    if number == 0 or 1e-4 <= abs(value) < 1e7:
        text = np.format_float_positional(number + 0, unique=True, trim="0")
    else:
        text = np.format_float_scientific(number, unique=True, trim="0")
    return f"{text}f" if is_single else text
