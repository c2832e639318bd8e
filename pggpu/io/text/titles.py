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
_MOMENTS = _set(
    "timestamp ts stamp date datetime created updated epoch unix utc when step start end begin "
    "arrival departure event first last at"
)
_SPANS = _set(
    "travel trip journey ride commute drive driving walk walking flight transit flow wait waiting "
    "response lead run running processing service cycle watch play talk dwell spent taken avg "
    "average mean median total cost length"
)
_UNITS = _set("s sec secs ms min mins h hr hrs")
_DURATIONS = _set("duration elapsed latency delay seconds minutes hours days")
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
_CHOOSERS = _set("user customer client reviewer listener visitor reader viewer shopper player")
# These are as often a detail of an edge as its end, so they choose no columns.
_OTHER_THINGS = _set(
    "place venue location poi restaurant hotel shop store album show series app story post url "
    "title news ad repo recipe job topic doc document playlist brand community subreddit site"
)
_KINDS = _PEOPLE | _CHOOSERS | _THINGS | _OTHER_THINGS


def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words_of(name: str) -> list[str]:
    """Split "fromAccount_ID", and "userid" too."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    glued = len(words) == 1 and words[0].removesuffix("id") in _EVENTS | _KINDS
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
        or any(names_amount(name) or names_time(name) or names_span(name) for name in names)
    )


def are_two_kinds(first: str, second: str) -> bool:
    """Whether the titles are like userId and movieId."""
    kinds = [
        (bool(_PEOPLE & {*words}), bool(_THINGS & {*words}))
        for words in map(words_of, (first, second))
    ]
    return sorted(kinds) == [(False, True), (True, False)]


def _kind_of(name: str) -> set[str]:
    """Return the nouns of a title such as userId or place_name, which "user7" is not."""
    nouns = set(words_of(name)) - _IDS
    return nouns if nouns <= _KINDS else set()


def chooses(first: str, second: str) -> bool:
    """Whether the first title is like user, and the second like the item that a user chooses."""
    ours, theirs = _kind_of(first), _kind_of(second)
    return bool(ours and theirs) and ours <= _CHOOSERS and theirs <= _THINGS | _OTHER_THINGS


def names_vertices(name: str) -> bool:
    """Whether the title is like user, place or gene_id."""
    return bool(_kind_of(name)) or words_of(name)[-1:] == ["id"]


def are_plainly_titles(names: Sequence[str]) -> bool:
    """Whether a row is a header even above names, as user and item are, or doc_id and term_id."""
    ends = [name for name in names if names_vertices(name)]
    has_person = any(_kind_of(name) & (_PEOPLE | _CHOOSERS) for name in ends)
    return len(ends) > 1 and (has_person or all(map(is_identifier, ends)))


def is_bare_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(simplify(name)))


def names_rows(name: str) -> bool:
    words = set(words_of(name))
    return bool(words) and words <= _EVENTS | _IDS - {"name"} and not names_amount(name)


def is_identifier(name: str) -> bool:
    return bool(_IDS & set(words_of(name)[-1:]))


def names_time(name: str) -> bool:
    return bool(_TIMES & set(words_of(name)))


def names_span(name: str) -> bool:
    """Such as minutes, travel_time or calls_per_day, but not trip_start_time."""
    words = set(words_of(name))
    if is_identifier(name) or (names_time(name) and words & _MOMENTS):
        return False
    telling = _DURATIONS | (_SPANS if "time" in words else set())
    return bool(words & telling) or ("per" in words and names_time(name))


def may_name_span(name: str) -> bool:
    """A plain "time" may say when, or how long."""
    words = set(words_of(name))
    return "time" in words and not (words & _MOMENTS or is_identifier(name) or names_span(name))


def names_unit(name: str) -> bool:
    return bool(_UNITS & set(words_of(name)))


def names_amount(name: str) -> bool:
    return bool(_AMOUNTS & set(words_of(name))) and not is_identifier(name)


def names_trait(name: str) -> bool:
    return bool(_TRAITS & set(words_of(name)))
