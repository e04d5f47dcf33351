"""Liberty's syntax: groups and attributes, with no meaning attached."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from .text import line_at

MAX_DEPTH = 40
_COMMENT_START = re.compile(r"/[/*]")
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)
_GAP = r"(?:[\s;]|\\\r?\n)*+"
_STATEMENT = re.compile(
    _GAP
    + r'(?:(\})|([\w.\[\]]++)[\s\\]*+(?::[\s\\]*+("[^"]*+"|[^;\n}]*+)|\(((?:"[^"]*+"|[^")]++)*+)\)[\s\\]*+(\{)?))'
)
_ONLY_GAP = re.compile(_GAP)
_ALL_BUT_MARKS = bytes(set(range(256)).difference(b'{}"'))
_PIECE = 1 << 16  # characters; copies of a whole library would each need fresh memory


@dataclass(slots=True)
class Group:
    kind: str
    name: str
    offset: int
    attributes: dict[str, str] = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)

    def each(self, *kinds: str) -> list["Group"]:
        return [group for group in self.groups if group.kind in kinds]


@dataclass
class Excerpt:
    """Part of a file. Most are never parsed, so it is cut out, and its line counted, only on demand."""

    path: Path
    whole: str
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.whole[self.start : self.end]

    def line(self, offset: int = 0) -> int:
        return line_at(self.whole, self.start + offset)

    def error(self, cause: str, offset: int) -> InputError:
        return InputError(cause, self.path, self.line(offset))

    def parse(self) -> Group:
        """Everything up to the first brace that closes nothing. Groups still open at the end are an error."""
        text, stack, at = self.text, [Group("", "", 0)], 0
        while match := _STATEMENT.match(text, at):
            at = match.end()
            closes, key, value, arguments, opens = match.groups()
            if closes and len(stack) == 1:
                return stack[0]
            if closes:
                stack.pop()
            elif opens:
                stack[-1].groups.append(Group(key, arguments.replace('"', "").strip(), match.start(2)))
                stack.append(stack[-1].groups[-1])
                if len(stack) > MAX_DEPTH:
                    raise self.error(f"groups are nested more than {MAX_DEPTH} deep", at)
            else:
                stack[-1].attributes[key] = (arguments if value is None else value).strip().strip('"')
        rest = _ONLY_GAP.match(text, at)
        at = rest.end() if rest else at
        if at < len(text):
            raise self.error(f"cannot read '{text[at : at + 40].splitlines()[0]}' as Liberty", at)
        if len(stack) > 1:
            raise self.error(f"{stack[-1].kind} ({stack[-1].name}) has no closing brace", stack[-1].offset)
        return stack[0]


def without_comments(text: str) -> str:
    """Line numbers stay as they were."""
    pieces, kept, at, quotes = [], 0, 0, 0
    while (slash := text.find("/", at)) >= 0 and (start := _COMMENT_START.search(text, slash)):
        quotes += text.count('"', at, start.start()) - text.count('\\"', at, start.start())
        at = start.end()
        if quotes % 2 == 0 and (comment := _COMMENT.match(text, start.start())):  # it is not in a string
            pieces += [text[kept : comment.start()], "\n" * comment[0].count("\n") or " "]
            kept = at = comment.end()
    return "".join([*pieces, text[kept:]])


def open_braces(excerpt: Excerpt) -> int:
    """Those in strings do not count."""
    starts = range(excerpt.start, excerpt.end, _PIECE)
    pieces = (excerpt.whole[at : min(at + _PIECE, excerpt.end)].encode("ascii", "ignore") for at in starts)
    marks = b"".join(piece.translate(None, _ALL_BUT_MARKS) for piece in pieces).replace(b'""', b"")
    bare = re.sub(rb'"[^"]*"', b"", marks)
    return bare.count(b"{") - bare.count(b"}")
