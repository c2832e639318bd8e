"""What the titles of a table's columns say about them."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations

_NOUN = "(node|vertex|user|id|name|label|index)*"
_SOURCE = re.compile(f"{_NOUN}(source|src|from|start|origin|sender){_NOUN}")
_TARGET = re.compile(f"{_NOUN}(target|tgt|dst|dest|destination|to|end|receiver|recipient){_NOUN}")
_WEIGHT = re.compile("(edge)?weights?")
_ROW_NUMBER = re.compile("(edge|row)?(id|index|no|number)|unnamed0|row")
_LETTER_PAIRS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["s", "t"], ["row", "col"])


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_GIVERS = _set(
    "source src from origin orig originator start sender payer debtor buyer follower citing caller "
    "parent head subject exporter lender rater regulator out"
)
_TAKERS = _set(
    "target tgt dst dest destination to end receiver recipient beneficiary payee creditor seller "
    "followee followed cited callee child tail object importer borrower ratee regulated in"
)
_IDS = _set("id no nr num number index idx key ref hash uuid code name")
_EVENTS = _set(
    "tx txn trx trans transaction edge row line order event record payment transfer rating review "
    "interaction message msg call trip log link invoice unnamed 0"
)
_TIMES = _set("time timestamp ts date datetime created updated year month day hour epoch step when")
_AMOUNTS = _set(
    "weight weights amount amt value count counts rating ratings stars score price cost distance "
    "length quantity qty volume strength frequency freq total sum plays duration similarity"
)
_TRAITS = _set(
    "type kind category class status state currency relation relationship predicate channel flag "
    "is description memo note notes comment text fee balance"
)
_PEOPLE = _set("user customer client author actor reviewer member student patient listener visitor")
_THINGS = _set(
    "item movie film product book song track artist business merchant paper tag game anime page "
    "course isbn asin sku video article group"
)


def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words_of(name: str) -> list[str]:
    """Split "fromAccount_ID", and "userid" too."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    glued = len(words) == 1 and words[0].removesuffix("id") in _EVENTS | _PEOPLE | _THINGS
    return [words[0][:-2], "id"] if glued and words[0].endswith("id") else words


def _first(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if pattern.fullmatch(simplify(name))), None)


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find columns named like source and target."""
    source, target = _first(_SOURCE, names), _first(_TARGET, names)
    return None if source is None or target is None else (source, target)


def paired_ends(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Find titles such as from_account and to_account, or payer and payee."""
    words = [frozenset(words_of(name)) for name in names]
    telling = [i for i, each in enumerate(words) if each & (_GIVERS | _TAKERS)]
    for i, j in permutations(telling, 2):
        ours, theirs = words[i] - words[j], words[j] - words[i]
        if ours and theirs and ours <= _GIVERS and theirs <= _TAKERS:
            yield i, j


def numbered_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find neighbouring columns named like id_1 and id_2, or geneA and geneB."""
    simple = [simplify(name) for name in names]
    for i, name in enumerate(simple[:-1]):
        successor = {"1": "2", "a": "b"}.get(name[-1:])
        if successor and name[:-1].isalpha() and simple[i + 1] == name[:-1] + successor:
            return i, i + 1
    return None


def named_weight(names: Sequence[str]) -> int | None:
    return _first(_WEIGHT, names)


def are_familiar(names: Sequence[str]) -> bool:
    """Whether these are names that people commonly give to the columns of an edge list."""
    letters = [simplify(name) for name in names[:2]] in _LETTER_PAIRS
    two_kinds = all(
        any(kind & set(words_of(name)) for name in names) for kind in (_PEOPLE, _THINGS)
    )
    has_ends = numbered_ends(names) or named_ends(names) or any(paired_ends(names))
    return bool(
        letters
        or has_ends
        or two_kinds
        or any(names_amount(name) or names_time(name) for name in names)
    )


def are_two_kinds(first: str, second: str) -> bool:
    """Whether the titles are like userId and movieId."""
    kinds = [
        (bool(_PEOPLE & {*words}), bool(_THINGS & {*words}))
        for words in map(words_of, (first, second))
    ]
    return sorted(kinds) == [(False, True), (True, False)]


def is_bare_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(simplify(name)))


def names_rows(name: str) -> bool:
    words = set(words_of(name))
    return bool(words) and words <= _EVENTS | _IDS - {"name"} and not names_amount(name)


def is_identifier(name: str) -> bool:
    return bool(_IDS & set(words_of(name)[-1:]))


def names_time(name: str) -> bool:
    return bool(_TIMES & set(words_of(name)))


def names_amount(name: str) -> bool:
    return bool(_AMOUNTS & set(words_of(name))) and not is_identifier(name)


def names_trait(name: str) -> bool:
    return bool(_TRAITS & set(words_of(name)))
