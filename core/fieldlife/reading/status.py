"""What a status column says became of each row's units."""

import re

import numpy as np
from numpy.typing import NDArray

from fieldlife.arrays import Flags
from fieldlife.reading.choices import choice
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.fates import (
    ONES,
    REPAIRS,
    SIDES,
    ZEROS,
    Fate,
    fate_of,
    header_fate,
    hints_survival,
    key_of,
    legend,
)
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import BLANKS, phrase

Fates = NDArray[np.int8]
Meanings = dict[str, Fate | None]

_MOST_VALUES = 1000
_NAMES = {
    Fate.EXACT: "failed",
    Fate.LEFT: "found failed (left-censored)",
    Fate.INTERVAL: "failed between start and end",
    Fate.RIGHT: "still working",
}
_SUFFIXES = {Fate.EXACT: "", Fate.LEFT: ":left", Fate.INTERVAL: ":interval"}
_OWN_LIST = (
    "the values that mean failed, with commas between and :left or :interval after any that are so censored; "
    "every other value then counts as a survivor"
)
_CODINGS = {
    "as in SurPyval": {"0": Fate.EXACT, "1": Fate.RIGHT, "-1": Fate.LEFT, "2": Fate.INTERVAL},
    "as in R's survival": {"0": Fate.RIGHT, "1": Fate.EXACT, "2": Fate.LEFT, "3": Fate.INTERVAL},
}


def read_status(table: Table, column: Column) -> Flags:
    """Which rows failed, in a layout that has no place for a failure at an unknown age."""
    fates = read_fates(table, column)
    column.refuse(fates == Fate.LEFT, "is left-censored, which needs a list of ages. Give the unit's age.")
    failed: Flags = fates != Fate.RIGHT
    return failed


def read_fates(table: Table, column: Column, *, has_bounds: bool = False, repairs: bool = False) -> Fates:
    """`has_bounds` says that rows have a start and an end, and `repairs` that a unit may have several rows."""
    texts, codes = distinct(column.texts)
    if len(texts) > _MOST_VALUES:
        raise table.ask(f"The {column} has too many different values to be a status.", "status", none="if it has none")
    keys = [key_of(text) for text in texts]
    spelled = dict(zip(keys, texts, strict=True))
    meanings = _by_word(column, spelled, repairs)
    if table.options.failed:
        meanings = _by_list(table, table.options.failed, meanings)
    else:
        meanings = _by_code(table, column, meanings)
        if column.role == "mode":
            meanings = _by_mode(table, column, meanings)
    found = [meanings[key] for key in keys]
    if None in found:
        fault = column.fault(int((codes == found.index(None)).argmax()), "does not say whether the unit failed.")
        raise _which_failed(fault.detail, column, meanings, spelled, has_bounds)
    for fate, name in _NAMES.items():
        if words := [quoted(text) for key, text in spelled.items() if meanings[key] is fate]:
            table.note("status_codes", f"Read as {name}: {listed(words)}.")
    fates: Fates = np.array(found, np.int8)[codes]
    if not has_bounds:
        column.refuse(fates == Fate.INTERVAL, 'needs two ages. Give columns headed "Lower" and "Upper".')
    return fates


def looks_like_status(column: Column) -> bool:
    """Whether the cells alone show a status: words of the field, for failures and for survivors."""
    keys = {key_of(text) for text in column.sample} | {key_of(text) for text in column.texts[-50:] if text}
    fates = {fate_of(key) for key in keys}
    return (
        Fate.RIGHT in {*fates, *map(SIDES.get, keys)}
        and len(fates - {None, Fate.RIGHT}) > 0
        and all(key in SIDES or fate_of(key) is not None for key in keys)
    )


def _by_word(column: Column, spelled: dict[str, str], repairs: bool) -> Meanings:
    meanings = {key: Fate.EXACT if repairs and REPAIRS.fullmatch(key) else fate_of(key) for key in spelled}
    sides = {SIDES[key] for key in spelled if key in SIDES}
    typed = "exact" in spelled or {Fate.LEFT, Fate.INTERVAL} & set(meanings.values())
    if len(sides) > 1 or typed or re.search(r"\bcens", phrase(column.header)):
        return {key: SIDES.get(key, fate) for key, fate in meanings.items()}
    return {key: Fate.RIGHT if key == "right" else fate for key, fate in meanings.items()}


def _by_list(table: Table, failed: str, by_word: Meanings) -> Meanings:
    """The user's list, such as "0,-1:left". A word that names a kind of censoring keeps its kind."""
    named: Meanings = {}
    for entry in filter(str.strip, failed.split(",")):
        kind = next((fate for fate, end in _SUFFIXES.items() if end and entry.strip().lower().endswith(end)), None)
        key = key_of(entry.rpartition(":")[0] if kind else entry)
        censored = Fate.LEFT if key == "left" else by_word.get(key)
        named[key] = kind or (censored if censored in (Fate.LEFT, Fate.INTERVAL) else Fate.EXACT)
    missing = [key for key in named if key not in by_word]
    if not named or (missing and list(named) != ["none"]):
        cause = f"No row has the status {quoted(missing[0])}." if named else "No status is named."
        raise question(cause, "failed", to=f"some of {listed(map(quoted, by_word))}")
    others = [key for key, fate in by_word.items() if key not in named and fate not in (None, Fate.RIGHT)]
    if words := [quoted(key) for key in others if len(key) > 1]:
        table.warn(
            "status_overruled",
            f"Rows marked {listed(words)} count as still working, because `failed` does not name them.",
        )
    return {key: named.get(key, Fate.RIGHT) for key in by_word}


def _by_code(table: Table, column: Column, by_word: Meanings) -> Meanings:
    """Ones and zeros, and any codes that the header explains."""
    keys, words = [key for key in by_word if key], phrase(column.header)
    explained, said = legend(column.header), header_fate(column.header)
    is_boolean = "t" in keys or re.search(r"\b(?:t f|true false)\b", words)
    if keys == ["f"] and said is Fate.EXACT and not is_boolean:
        return dict.fromkeys(by_word)  # Under "Failed", F alone may be "false".
    zeros = (*ZEROS, "f") if is_boolean else ZEROS
    if not keys or not all(key in ONES or key in zeros for key in keys):
        return by_word | {key: explained[key] for key in keys if key in explained}
    if table.options.one_means:
        one_failed = table.options.one_means == "failed"
    else:
        explained = {code: fate for code, fate in explained.items() if code in ONES or code in zeros}
        if {Fate.LEFT, Fate.INTERVAL} & set(explained.values()):
            return {key: explained.get(key) for key in by_word}
        explained = explained or {"1": said}
        readings = {
            None if fate is None else (code in ONES) == (fate is Fate.EXACT) for code, fate in explained.items()
        }
        if readings not in ({True}, {False}):
            cause = f"The header of {column} does not say whether 1 (or yes) marks a failure or a survivor."
            effects = {"failed": "to count those rows as failures", "survived": "to count the other rows as failures"}
            raise choice(cause, "one_means", effects)
        one_failed = readings == {True}
    one, zero = (Fate.EXACT, Fate.RIGHT) if one_failed else (Fate.RIGHT, Fate.EXACT)
    # A column of ticks leaves the other rows empty.
    blank = zero if keys in (["x"], ["yes"], ["y"]) else None
    if "" in by_word and keys in (["yes"], ["y"]):
        table.warn("empty_status", f"The empty cells in {column} were read as no. If any is unknown, remove its row.")
    return {key: (one if key in ONES else zero) if key else blank for key in by_word}


def _by_mode(table: Table, column: Column, known: Meanings) -> Meanings:
    """In a column of failure modes every name is a failure, once the survivors are told apart."""
    unnamed = [key for key in known if key in BLANKS or key == "n a"]
    modes = [key for key, fate in known.items() if fate is None and key not in unnamed]
    has_survivors = Fate.RIGHT in known.values()
    # Among modes called A, B and C, the C is not "censored".
    lettered = any(len(key) == 1 for key in modes) and any(len(key) == 1 and known[key] for key in known)
    if lettered:
        return {key: None if len(key) == 1 else fate for key, fate in known.items()}
    if has_survivors == bool(unnamed) or any(hints_survival(key) or key == "0" for key in modes):
        return known
    if unnamed:
        table.warn(
            "empty_mode", f"Rows with no failure mode in {column} count as still working. If any failed, name its mode."
        )
    return known | dict.fromkeys(modes, Fate.EXACT) | dict.fromkeys(unnamed, Fate.RIGHT)


def _which_failed(cause: str, column: Column, known: Meanings, spelled: dict[str, str], has_bounds: bool) -> FileError:
    """One question for all the values, whose choices are the readings that agree with what is known."""
    unknown = [key for key, fate in known.items() if fate is None and key]
    readings: list[tuple[str, Meanings]] = []
    if unknown and all(re.fullmatch(r"-?\d+", key) for key in known):
        may_count = re.fullmatch(r"failed|dead|died|returned|withdrawn|suspen\w+|surviv\w+", phrase(column.header))
        if may_count and not known.keys() <= {"-1", "0", "1"} and known.keys() != {"1", "2"}:
            cause += ' If the column counts units, make this a life table, with "Failures" beside "Withdrawn".'
            return question(cause, "failed", to=_OWN_LIST)
        for source, coding in _CODINGS.items():
            fates: Meanings = {key: coding.get(key) for key in known}
            if None not in fates.values() and (has_bounds or Fate.INTERVAL not in fates.values()):
                readings += [(f" ({source})", fates)] * (Fate.EXACT in fates.values())
    likely = [key for key in unknown if not (hints_survival(key) or re.fullmatch(r"0|-\d+", key))]
    if len(unknown) == len(known) == 2 and column.role != "mode":
        guesses = [[key] for key in unknown]
        # The two codes of R's lung data are censored and dead: nobody writes only exact and left-censored lives so.
        readings = [one for one in readings if "2" not in known or has_bounds]
    elif any(key.startswith("-") for key in unknown):
        guesses = []
    else:
        guesses = [likely, [key for key in unknown if key != "0"], []] if unknown else []
    for failures in guesses:
        guess = {key: Fate.LEFT if key == "left" else Fate.EXACT for key in failures}
        fates = {key: guess.get(key, Fate.RIGHT) if fate is None else fate for key, fate in known.items()}
        readings += [("", fates)] * (len(known) == 1 or set(fates.values()) != {Fate.RIGHT})
    effects: dict[str, str] = {}
    for source, fates in readings:
        if all(fates[key] is fate for key, fate in known.items() if fate is not None):
            entries = [
                (spelled[key].replace(",", " ") + _SUFFIXES[fate])
                for key, fate in fates.items()
                if fate is not None and fate is not Fate.RIGHT
            ]
            groups = {
                name: [quoted(spelled[key]) for key in fates if fates[key] is fate] for fate, name in _NAMES.items()
            }
            effect = ", ".join(f"{listed(values)} as {name}" for name, values in groups.items() if values)
            effects.setdefault(",".join(entries) or "none", f"to read {effect}{source}")
    return choice(
        cause, "failed", {value: text for value, text in effects.items() if len(value) <= 500}, otherwise=_OWN_LIST
    )
