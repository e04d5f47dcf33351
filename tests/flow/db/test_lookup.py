"""The index of names against trying each name."""

import random
from fnmatch import fnmatchcase

from clockwright.flow.db.lookup import NameIndex


def test_wildcards_find_every_match_in_the_designs_order():
    rng = random.Random(0)

    def word(letters, longest):
        return "".join(rng.choices(letters, k=rng.randint(1, longest)))

    names = list(dict.fromkeys(word("ab/[]é", 7) for _ in range(400)))
    index, matched = NameIndex(names), 0
    for pattern in (word("aabb/[]é***?", 6) for _ in range(800)):
        expected = [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]
        assert index.match(pattern) == expected
        matched += bool(expected)
    assert matched > 200
