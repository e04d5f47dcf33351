"""Liberty's syntax: groups and attributes, with no meaning attached."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

MAX_DEPTH = 40
_COMMENT_START = re.compile(r"/[/*]")
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)
_GAP = r"(?:[\s;]|\\\r?\n)*+"
_STATEMENT = re.compile(
    _GAP
    + r'(?:(\})|([\w.\[\]]++)[\s\\]*+(?::[\s\\]*+("[^"]*+"|[^;\n}]*+)|\(((?:"[^"]*+"|[^")]++)*+)\)[\s\\]*+(\{)?))'
)
_ONLY_GAP = re.compile(_GAP)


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
    """Part of a file, and the line at which it starts."""

    path: Path
    text: str
    first_line: int = 1

    def error(self, cause: str, offset: int) -> InputError:
        return InputError(cause, self.path, self.first_line + self.text.count("\n", 0, offset))

    def parse(self) -> Group:
        """Everything up to the first brace that closes nothing. Groups still open at the end are an error."""
        stack, at = [Group("", "", 0)], 0
        while match := _STATEMENT.match(self.text, at):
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
        rest = _ONLY_GAP.match(self.text, at)
        at = rest.end() if rest else at
        if at < len(self.text):
            raise self.error(f"cannot read '{self.text[at : at + 40].splitlines()[0]}' as Liberty", at)
        if len(stack) > 1:
            raise self.error(f"{stack[-1].kind} ({stack[-1].name}) has no closing brace", stack[-1].offset)
        return stack[0]


def without_comments(text: str) -> str:
    """Line numbers stay as they were."""
    pieces, kept, at, quotes = [], 0, 0, 0
    while start := _COMMENT_START.search(text, at):
        quotes += text.count('"', at, start.start()) - text.count('\\"', at, start.start())
        at = start.end()
        if quotes % 2 == 0 and (comment := _COMMENT.match(text, start.start())):  # it is not in a string
            pieces += [text[kept : comment.start()], "\n" * comment[0].count("\n") or " "]
            kept = at = comment.end()
    return "".join([*pieces, text[kept:]])


def open_braces(text: str) -> int:
    if (surplus := text.count("{") - text.count("}")) == 0:
        return surplus
    bare = re.sub(r'"[^"]*"', "", text)
    return bare.count("{") - bare.count("}")
