"""Saying each warning once."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ..errors import some_of

_FEWEST_ALIKE = 3
_FEWEST_WORDS = 4
_MOST_NAMED = 20


def counted_warnings(warnings: Iterable[str]) -> list[str]:
    """Each once, in order, with how often it came. Several that differ in one word, such as a name, count as one."""
    times, alike = Counter(warnings), defaultdict(list)
    for warning in times:
        words = warning.split(" ")
        for k, word in enumerate(words if len(words) >= _FEWEST_WORDS else ()):
            alike[k, *words[:k], *words[k + 1 :]].append((warning, word.rstrip(":,;")))
    others: dict[str, str] = {}
    for group in sorted(alike.values(), key=len, reverse=True):
        group = [(warning, word) for warning, word in group if warning in times and warning not in others]
        if len(group) >= _FEWEST_ALIKE:
            (first, _), *rest = group
            times[first] += sum(times.pop(warning) for warning, _ in rest)
            others[first] = f", also for {some_of((word for _, word in rest), _MOST_NAMED)}"
    return [
        f"{text} ({count} times{others.get(text, '')})" if count > 1 else text
        for text, count in times.items()
    ]
