"""The field's words for what became of a unit, in cells, in headers and in a header's legend."""

import re
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from fieldlife.reading.words import folded, phrase


class Fate(IntEnum):
    EXACT = 0
    """Failed at the age given; or, in a row with a start and an end, between them."""
    RIGHT = 1
    """Still working."""
    LEFT = 2
    """Found failed."""
    INTERVAL = 3
    """Failed between two inspections."""


Fates = NDArray[np.int8]
FATE_NAMES = {
    Fate.EXACT: "failed",
    Fate.LEFT: "found failed (left-censored)",
    Fate.INTERVAL: "failed between start and end",
    Fate.RIGHT: "still working",
}
_FAILURE = r"fail(?:s|ed|ing|ures?)?|faults?|events?|breakdowns?"
FAILED = (
    "f|fail|fails|failed|failures?|event|exact|exact failure|failure observed|observed failure|dead|died|death|broken|"
    "broke|fractured?|ruptured?|defective|returned|uncensored|not censored|"
    "ausfall|ausgefallen|defekt|defaillant|defaillance|panne|falla|fallo"
)
SURVIVED = (
    "susp|suspend|suspended|suspensions?|cens|censor|censored|(?:r|right) ?cens(?:ored|oring|or)?|survived?|survivors?|"
    "surviving|(?:still )?(?:running|working|operating|alive|in service)|ok|pass|passed|active|unfailed|unbroken|"
    rf"(?:did not|not|non|no|without|w o) (?:{_FAILURE}|returned|broken)|(?:{_FAILURE}) free|run ?outs?|withdrawn|"
    "end(?: of (?:test|study|observation))?|intakt|zensiert|in betrieb|censure|suspendu|censurado"
)
_WORDS = {
    Fate.EXACT: re.compile(FAILED),
    Fate.RIGHT: re.compile(f"s|c|{SURVIVED}"),
    Fate.LEFT: re.compile(r"(?:l|left) ?cens(?:ored|oring|or)?|found failed|failed before"),
    Fate.INTERVAL: re.compile(r"(?:i|interval) ?cens(?:ored|oring|or)?|interval"),
}
# These have other senses ("left the test", R for "returned"), so they need company that shows them to be censoring.
SIDES = {
    **dict.fromkeys(("left", "l", "lc"), Fate.LEFT),
    **dict.fromkeys(("right", "r", "rc"), Fate.RIGHT),
    **dict.fromkeys(("i", "ic"), Fate.INTERVAL),
    **dict.fromkeys(("e", "observed"), Fate.EXACT),
}
ONES = ("1", "true", "yes", "y", "t", "x", "ja", "wahr", "oui", "vrai", "si")
ZEROS = ("0", "false", "no", "n", "nein", "falsch", "non", "faux")
# The events of a unit's history, where it has several rows.
HISTORY = {
    Fate.EXACT: re.compile(r"repair(?:s|ed)?|replace(?:d|ment)?|recurrence"),
    Fate.RIGHT: re.compile(r"start(?:ed)?|begin|install(?:ed)?|stop"),
}
_HINTS_SURVIVAL = re.compile(
    rf"\b(?:{SURVIVED}|no|not|none|nff|ntf|nil|good|fine|unknown|lost|sold|stopped|ongoing|left|right|"
    r"(?:remov|retir|scrap|prevent|schedul|plann|terminat|withdr|complet|operation)\w*)\b"
)
_WHERE = r" (?:in|on|during|under) (?:the )?(?:test|testing|field|use|study)$"
_LEFT_THE_TEST = re.compile(rf"(?:{SURVIVED}|still|removed|retired)\b")
_CODE = r"-?\d+|[a-z]|yes|no|true|false"


def key_of(text: str) -> str:
    """A status, without the differences that carry no meaning."""
    number = re.fullmatch(r"(-?\d+)(?:[.,]0*)?", folded(text))
    return number[1] if number else phrase(text.lower())


def fate_of(words: str) -> Fate | None:
    """What the words say, if all of them are understood."""
    return next((fate for fate, pattern in _WORDS.items() if pattern.fullmatch(words)), None)


def hints_survival(words: str) -> bool:
    """Whether anything in the words suggests a unit that did not fail."""
    return bool(_HINTS_SURVIVAL.search(words))


def legend(header: str) -> dict[str, Fate | None]:
    """The codes that a header explains, as in "(1 = failed, 0 = running)". None is for words not understood."""
    text = folded(header[:200])
    ahead = rf"(?=$|[,;)\]]|(?<![\w-])(?:{_CODE}) *[=:])"
    entries = re.findall(rf"(?<![\w-])({_CODE})(?: *[=:] *| +(?:if|for|means|-) +)(.+?){ahead}", text)
    reverse = re.findall(rf"([a-z][a-z -]+?) *[=:] *({_CODE})(?![\w-])(?! *[=:])", text)
    found: dict[str, Fate | None] = {}
    for code, words in entries if len(entries) >= len(reverse) else [(code, words) for words, code in reverse]:
        said = re.sub(r"^(?:unit|item) | (?:and|or)$", "", phrase(words))
        found[code] = SIDES.get(said, fate_of(re.sub(_WHERE, "", said)))
        if found[code] is None and _LEFT_THE_TEST.match(said) and not re.search(rf"\b(?:{FAILED})\b", said):
            found[code] = Fate.RIGHT
        # In "Failed (1 = no)" the legend answers the header's question.
        if said in (*ONES, *ZEROS) and (asked := header_fate(re.split(r"[(\[]", header)[0])) is not None:
            found[code] = asked if said in ONES else Fate.RIGHT if asked is Fate.EXACT else Fate.EXACT
    return found


def header_fate(header: str) -> Fate | None:
    """What a header such as "Failed?" says of a 1. "Censor" says nothing: JMP and Minitab read it in opposite ways."""
    forms = "flag|indicator|observed|y n|yes no|1 0|0 1|t f|true false"
    words = re.sub(rf"^(?:is|has|unit) |(?: (?:{forms}))+$", "", phrase(header))
    fate = fate_of(words) if words not in ("cens", "censor", "susp", "end") and len(words) > 1 else None
    return fate if fate in (Fate.EXACT, Fate.RIGHT) else None
