"""Which heading stands for which of the model's labels."""

import difflib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import label_key

#: Past this many pairs of labels, only those that are spelled alike are matched.
_MOST_PAIRS = 10_000


def candidates(names: Sequence[str], headings: Mapping[int, Entry]) -> list[list[int]]:
    """For each name, the headings that spell it, or failing that spell it but for units in brackets."""
    exact, bare = defaultdict(list), defaultdict(list)
    for j, heading in headings.items():
        exact[label_key(heading)].append(j)
        bare[_bare(heading)].append(j)
    return [exact.get(label_key(name)) or bare.get(_bare(name), []) if _bare(name) else [] for name in names]


def matched(names: Sequence[str], headings: Mapping[int, Entry]) -> list[int] | None:
    """A heading of its own for every name; None unless there is just one way to choose them.

    `Sales North` stands for `North demand` if the other labels differ by the same words.
    """
    found = candidates(names, headings)
    if not all(len(each) == 1 for each in found) and names and len(names) * len(headings) <= _MOST_PAIRS:
        words = {j: _words(heading) for j, heading in headings.items()}
        own = [_words(name) for name in names]
        shared = frozenset.intersection(*own) if len(own) > 1 else frozenset()
        extras = [{j: each - name for j, each in words.items() if name - shared <= each} for name in own]
        common = Counter(extra for options in extras for extra in set(options.values()))
        ways = [extra for extra, count in common.items() if count == len(names)]
        if len(ways) == 1:
            found = [[j for j, extra in options.items() if extra == ways[0]] for options in extras]
    columns = [each[0] for each in found if len(each) == 1]
    return columns if names and len(set(columns)) == len(names) else None


def likeness(names: Sequence[str], headings: Mapping[int, Entry]) -> float:
    """The share of the names that have a word of their own among the headings."""
    words = set().union(*map(_words, headings.values()))
    own = [_words(name) for name in names]
    shared = frozenset.intersection(*own) if len(own) > 1 else frozenset()
    return sum(bool((name - shared) & words) for name in own) / max(len(own), 1)


def seem_reordered(names: Sequence[str], headings: Sequence[Entry]) -> bool:
    """Whether the headings are clearly more like the names in some other order, as `Süd, Nord` are."""
    if len(names) * len(headings) > _MOST_PAIRS:
        places = {word: k for k, words in enumerate(_telling(headings)) for word in words.split()}
        return any(places.get(words, k) != k for k, words in enumerate(_telling(names)))
    from scipy.optimize import linear_sum_assignment

    theirs = _telling(headings)
    scores = np.array([[_similarity(name, heading) for heading in theirs] for name in _telling(names)])
    rows, columns = linear_sum_assignment(scores + 1e-6 * np.eye(len(names)), maximize=True)
    best, kept = scores[rows, columns][rows != columns], scores[rows, rows][rows != columns]
    return bool(len(best)) and (best.max() >= 0.9 or (best.mean() >= 0.5 and (best - kept).mean() >= 0.2))


def _similarity(one: str, other: str) -> float:
    if not one or not other:
        return 0.0
    if one.isdigit() or other.isdigit():
        return float(one in other.split() or other in one.split())
    short, long = sorted((one, other), key=len)
    letters = iter(long)
    abbreviates = short[0] == long[0] and all(letter in letters for letter in short)
    ratio = difflib.SequenceMatcher(None, one, other).ratio()
    return max(ratio, 0.6 * abbreviates, 0.9 * (len(short) > 2 and set(short.split()) <= set(long.split())))


def _telling(labels: Sequence[Entry]) -> list[str]:
    """Each label's words, less those that all the labels have."""
    words = [_words(label) for label in labels]
    shared = frozenset.intersection(*words)
    return [" ".join(sorted(each - shared)) for each in words]


def _bare(label: Entry) -> str:
    key = label_key(label)
    return re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", key) or key


def _words(label: Entry) -> frozenset[str]:
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", label_key(label)) if not unicodedata.combining(c)
    )
    return frozenset(word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d]+", plain))
