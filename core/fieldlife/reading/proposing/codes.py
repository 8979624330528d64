"""What each value of a status column means."""

import re

from fieldlife.reading.applying.repairs import repeated_names
from fieldlife.reading.errors import choice, listed, no_effect, question, quoted
from fieldlife.reading.fates import (
    FATE_NAMES,
    HISTORY,
    ONES,
    SIDES,
    ZEROS,
    Fate,
    fate_of,
    header_fate,
    hints_survival,
    key_of,
    legend,
)
from fieldlife.reading.roles import Draft
from fieldlife.reading.table import Column
from fieldlife.reading.words import BLANKS, phrase

Meanings = dict[str, Fate | None]

_MOST_VALUES = 1000
_EMPTY = BLANKS | {"n a"}
_SUFFIXES = {Fate.EXACT: "", Fate.LEFT: ":left", Fate.INTERVAL: ":interval"}
_OWN_LIST = (
    "the values that mean failed, with commas between and :left or :interval after any that are so censored; "
    "every other value then counts as a survivor"
)
_PAIRS = {one: pair for pair in (("1", "0"), ("yes", "no"), ("y", "n"), ("true", "false")) for one in pair}
_CODINGS = {
    "as in SurPyval": {"0": Fate.EXACT, "1": Fate.RIGHT, "-1": Fate.LEFT, "2": Fate.INTERVAL},
    "as in R's survival": {"0": Fate.RIGHT, "1": Fate.EXACT, "2": Fate.LEFT, "3": Fate.INTERVAL},
}


def draft_codes(draft: Draft, *, has_bounds: bool = False, known: dict[str, Fate] | None = None) -> None:
    """`has_bounds` says that rows have a start and an end. `known` has the codes of a stored mapping."""
    if (column := draft.column("status")) is None:
        return
    column.refuse_errors()
    texts, codes = column.coded
    if len(texts) > _MOST_VALUES:
        raise draft.ask(f"The {column} has too many different values to be a status.", "status", none="if it has none")
    keys = [key_of(text) for text in texts]
    spelled = dict(zip(keys, texts, strict=True))
    meanings = _by_word(draft, column, spelled)
    if draft.options.failed:
        meanings = _by_list(draft, draft.options.failed, meanings | dict.fromkeys((known or {}).keys() - {*keys}))
    elif known and not draft.options.one_means:
        meanings |= known
    else:
        meanings = _by_code(draft, column, meanings)
    if None in meanings.values() and (column.hint == "mode" or column is draft.column("mode")):
        meanings = _by_mode(draft, column, meanings)
    if "" in keys and meanings[""] is None and not {*spelled} & {"0", "1"}:
        meanings[""] = _of_empty(draft, column, {meanings[key] for key in keys if key})
    if None in (found := [meanings[key] for key in keys]):
        fault = column.fault(int((codes == found.index(None)).argmax()), "does not say whether the unit failed.")
        meanings = _which_failed(draft, fault.detail, column, {key: meanings[key] for key in spelled}, has_bounds)
    draft.codes = {key: fate for key, fate in meanings.items() if fate is not None}
    ones = {(fate is Fate.EXACT) == (key in ONES) for key, fate in draft.codes.items() if key in (*ONES, *ZEROS)}
    if draft.options.one_means and ones != {draft.options.one_means == "failed"}:
        raise no_effect("one_means", f"The meaning of the values in {column} is settled otherwise.")


def looks_like_status(column: Column) -> bool:
    """Whether the cells alone show a status: words of the field, for failures and for survivors."""
    keys = {key_of(text) for text in column.sample} | {key_of(text) for text in column.texts[-50:] if text}
    fates = {fate_of(key) for key in keys}
    return (
        Fate.RIGHT in {*fates, *map(SIDES.get, keys)}
        and len(fates - {None, Fate.RIGHT}) > 0
        and all(key in SIDES or fate_of(key) is not None for key in keys)
    )


def _by_word(draft: Draft, column: Column, spelled: dict[str, str]) -> Meanings:
    meanings = {key: fate_of(key) for key in spelled}
    events = {key: fate for key in spelled for fate, words in HISTORY.items() if words.fullmatch(key)}
    if events and repeated_names(draft):
        meanings |= events
    sides = {SIDES[key] for key in spelled if key in SIDES}
    typed = "exact" in spelled or {Fate.LEFT, Fate.INTERVAL} & set(meanings.values())
    if len(sides) > 1 or typed or re.search(r"\bcens", phrase(column.header)):
        return {key: SIDES.get(key, fate) for key, fate in meanings.items()}
    return {key: Fate.RIGHT if key == "right" else fate for key, fate in meanings.items()}


def _by_list(draft: Draft, failed: str, by_word: Meanings) -> Meanings:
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
        draft.warn(
            "status_overruled",
            f"Rows marked {listed(words)} count as still working, as they are not among those named.",
            "failed",
        )
    return {key: named.get(key, Fate.RIGHT) for key in by_word}


def _by_code(draft: Draft, column: Column, by_word: Meanings) -> Meanings:
    """Ones and zeros, and any codes that the header explains."""
    keys, words = [key for key in by_word if key], phrase(column.header)
    explained, said = legend(column.header), header_fate(column.header)
    is_boolean = "t" in keys or re.search(r"\b(?:t f|true false)\b", words)
    if keys == ["f"] and said is Fate.EXACT and not is_boolean:
        return dict.fromkeys(by_word)  # Under "Failed", F alone may be "false".
    zeros = (*ZEROS, "f") if is_boolean else ZEROS
    if not keys or not all(key in ONES or key in zeros for key in keys):
        return by_word | {key: explained[key] for key in keys if key in explained}
    if draft.options.one_means:
        one_failed = draft.options.one_means == "failed"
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
    # The other value is stored too, for a later file that has it.
    return {key: (one if key in ONES else zero) if key else None for key in (*by_word, *_PAIRS.get(keys[0], ()))}


def _of_empty(draft: Draft, column: Column, others: set[Fate | None]) -> Fate | None:
    """Where only the failures are marked, or only the survivors, the empty cells are the rest."""
    if draft.options.run_out not in (None, "none"):
        return Fate.EXACT
    others = others or {header_fate(column.header)}
    if others not in ({Fate.EXACT}, {Fate.RIGHT}):
        return None
    fate = Fate.RIGHT if others == {Fate.EXACT} else Fate.EXACT
    if set(map(key_of, column.sample)) != {"x"}:  # A column of ticks leaves no doubt.
        message = f"The empty cells in {column} were read as {FATE_NAMES[fate]}. If any is unknown, remove its row."
        draft.warn("empty_status", message)
    return fate


def _by_mode(draft: Draft, column: Column, known: Meanings) -> Meanings:
    """In a column of failure modes every name is a failure, once the survivors are told apart."""
    unnamed = [key for key in known if key in _EMPTY]
    modes = [key for key, fate in known.items() if fate is None and key not in unnamed]
    has_survivors = Fate.RIGHT in known.values()
    # Among modes called A, B and C, the C is not "censored".
    lettered = any(len(key) == 1 for key in modes) and any(len(key) == 1 and known[key] for key in known)
    if lettered:
        return {key: None if len(key) == 1 else fate for key, fate in known.items()}
    if has_survivors == bool(unnamed) or any(hints_survival(key) or key == "0" for key in modes):
        return known
    if unnamed:
        draft.warn(
            "empty_mode", f"Rows with no failure mode in {column} count as still working. If any failed, name its mode."
        )
    return known | dict.fromkeys(modes, Fate.EXACT) | dict.fromkeys(unnamed, Fate.RIGHT)


def _which_failed(draft: Draft, cause: str, column: Column, known: Meanings, has_bounds: bool) -> Meanings:
    """One question for all the values, whose choices are the readings that agree with what is known."""
    spelled = {key_of(text): text for text in column.coded[0]}
    unknown = [key for key, fate in known.items() if fate is None and key]
    readings: list[tuple[str, Meanings]] = []
    if unknown and all(re.fullmatch(r"-?\d+", key) for key in known):
        may_count = re.fullmatch(r"failed|dead|died|returned|withdrawn|suspen\w+|surviv\w+", phrase(column.header))
        if may_count and not known.keys() <= {"-1", "0", "1"} and known.keys() != {"1", "2"}:
            cause += ' If the column counts units, make this a life table, with "Failures" beside "Withdrawn".'
            raise question(cause, "failed", to=_OWN_LIST)
        for source, coding in _CODINGS.items():
            fates: Meanings = {key: coding.get(key) for key in known}
            if None not in fates.values() and (has_bounds or Fate.INTERVAL not in fates.values()):
                readings += [(f" ({source})", fates)] * (Fate.EXACT in fates.values())
    likely = [key for key in unknown if not (hints_survival(key) or key in _EMPTY or re.fullmatch(r"0|-\d+", key))]
    if len(unknown) == len(known) == 2 and column.hint != "mode":
        guesses = [[key] for key in unknown]
        # The two codes of R's lung data are censored and dead: nobody writes only exact and left-censored lives so.
        readings = [one for one in readings if "2" not in known or has_bounds]
    elif any(key.startswith("-") for key in unknown):
        guesses = []
    else:
        guesses = [likely, [key for key in unknown if key not in ("0", *_EMPTY)], []] if unknown else []
    for failures in guesses:
        guess = {key: Fate.LEFT if key == "left" else Fate.EXACT for key in failures}
        fates = {key: guess.get(key, Fate.RIGHT) if fate is None else fate for key, fate in known.items()}
        readings += [("", fates)] * (len(unknown) == 1 or set(fates.values()) != {Fate.RIGHT})
    effects: dict[str, str] = {}
    for source, fates in readings:
        if all(fates[key] is fate for key, fate in known.items() if fate is not None):
            entries = [
                (spelled[key].replace(",", " ") + _SUFFIXES[fate])
                for key, fate in fates.items()
                if fate is not None and fate is not Fate.RIGHT
            ]
            groups = {
                name: [quoted(spelled[key]) for key in fates if fates[key] is fate] for fate, name in FATE_NAMES.items()
            }
            effect = ", ".join(f"{listed(values)} as {name}" for name, values in groups.items() if values)
            effects.setdefault(",".join(entries) or "none", f"to read {effect}{source}")
    # The one event of a unit's history, or SurPyval's codes under its own header, leave nothing to ask.
    is_event = len(unknown) == len(likely) == 1 and Fate.EXACT not in known.values() and repeated_names(draft)
    if (is_event and "" not in known) or (len(effects) == 1 and phrase(column.header) == "c" and "-1" in known):
        answer, effect = next(iter(effects.items()))
        draft.warn("status_by_elimination", f"For {column}, the one way found was {effect}.", "failed")
        return _by_list(draft, answer, known)
    effects = {answer: effect for answer, effect in effects.items() if len(answer) <= 500}
    raise choice(cause, "failed", effects, otherwise=_OWN_LIST)
