"""What the words of a header say a column holds."""

import re
from functools import lru_cache
from itertools import groupby, pairwise

from fieldlife.reading.dates import bare_number, month_named, spellings
from fieldlife.reading.fates import Fate, fate_of
from fieldlife.reading.words import TIME_UNITS, folded, phrase

SEARCHED_ROWS = 100

_SHIPPED = (
    r"ship\w*|sold|sales?|deliver\w*|install\w*|dispatch\w*|despatch\w*|commission\w*|in service|purchase\w*|"
    r"liefer\w*|geliefert|versand\w*|verkauf\w*"
)
_RETURNED = r"return\w*|fail\w*|claim\w*|rma|repair\w*|ruck\w*|ausfall\w*|retour\w*|reklamation\w*"
_COUNT = (
    r"counts?|cnt|qty|quantity|quantities|freq|frequency|frequencies|pcs|pieces|anzahl|menge|stuck\w*|quantite|cantidad"
)
CUMULATIVE = r"cum|cumul\w*|kumul\w*|accumulated|running totals?"
_STRESSES = re.compile(
    r"\b(?:temp\w*|celsius|fahrenheit|kelvin|deg(?:rees?)?(?: ?[cfk])?|volt\w*|kv|humidity|rh|load|\w*stress\w*|strain|"
    r"pressure|mpa|ksi|psi|speed|rpm|current|amps?|power|torque|vibration|dose)\b"
)
_NOT_FAILED = r"(?:not|non|without|w o) (?:fail|fault|return)\w*|(?:failure|fault) free|unfailed"
_LEFT_WORKING = rf"suspen\w*|censor\w*|survivors?|withdraw\w*|run ?outs?|still \w+|{_NOT_FAILED}"
# Columns of whole numbers that are plainly not counts of units.
_CONDITIONS = re.compile(
    rf"(?!.*\b(?:per|in|on|of|size)\b).*\b(?:{_STRESSES.pattern}|"
    r"cost|price|year|line|plant|site|station|rig|bench|machine|chamber|slot|cavity|shift|group|operator|customer|"
    r"supplier|region|code|type|mode|model|version|rev|revision|index|row|unnamed|position|(?<= )(?:no|nr|number))\b"
)
_AGE = rf"(?:times?|age|{TIME_UNITS})"


def _has(words: str) -> str:
    return rf"(?=.*\b(?:{words})\b)"


_COUNTED = _has(f"{_COUNT}|units|number|no|n|#")
# The first pattern that matches the start of a header gives its role.
_DATED_ROLES = (
    ("return", _has(_RETURNED)),
    ("ship", _has(f"{_SHIPPED}|start")),
    ("end", _has("end|stop|removal|removed|last")),
    ("date", ""),
)
_ROLES = (
    ("name", _has(r"serial|id|sn|s n|(?:part|lot|batch|order|model|item|unit|rma|claim) (?:no|nr|number|#)")),
    ("left_truncation", rf"(?:left|lower|l) ?trun\w*|trun\w* (?:left|lower|l)\b|entry(?: {_AGE})*$"),
    ("left_truncation", rf"{_AGE} (?:at |of )?entry"),
    ("right_truncation", r"(?:right|upper|r) ?trun\w*|trun\w* (?:right|upper|r)\b"),
    ("truncation", _has(r"trun(?:c\w*|time|type)?")),
    (
        "lower",
        rf"(?:interval |{_AGE} (?:at )?)?(?:lower|start|from|left|begin|von)(?: (?:{_AGE}|bound|limit))*$|last insp",
    ),
    ("upper", rf"(?:interval |{_AGE} (?:at )?)?(?:upper|end|to|right|stop|exit|bis)(?: (?:{_AGE}|bound|limit))*$"),
    (
        "derived",
        _has(f"{CUMULATIVE}|percent\\w*|pct|fraction|share")
        + _has(f"{_RETURNED}|{_COUNT}|units|number")
        + rf"(?!.*\b{_AGE}\b)",
    ),
    ("at_risk", _has("at risk|n risk|entering|on test") + rf"(?!.*\b{_AGE}\b)"),
    ("status", rf"(?:no failure|did not fail|{_NOT_FAILED})$"),
    (
        "survivors",
        _has(rf"{_LEFT_WORKING}|surviv\w*|removed|running|working") + _COUNTED + rf"(?!.*\b(?:{_AGE}|yes|y|or)\b)",
    ),
    ("mode", r"(?:(?:fail\w*|fault) ?)?(?:mode|cause|mechanism)(?: of failure)?$|failure (?:type|code|reason)$"),
    ("maybe_count", r"(?:failure|event) (?:no|nr|number|#)$"),
    ("returns", r"(?:(?:n|no|number)(?: of)? )(?:events?|deaths)$|deaths$"),
    (
        "returns",
        _has(_RETURNED) + _COUNTED + rf"(?!.*\b(?:yes|y|{_AGE} to)\b)",
    ),
    ("returns", r"(?:failures|returns)$"),
    ("count", _has(_COUNT) + rf"(?!(?:{TIME_UNITS}) count)|(?:n|units|number in state)$"),
    ("count", r"(?:number|num|no|nr|#) (?:of )?(?:units|items|parts|samples|specimens|devices|components)$"),
    ("count", r"(?:(?:units|number|no|total) )?(?:shipped|sold|sales|delivered|geliefert)(?: units)?$|lot size$"),
    ("status", r"(?:f (?:or )?[sc]|[sc] (?:or )?f|state f or s)$"),
    ("time", _has(r"times?|age|life|lifetime|duration|runtime|mileage|odometer|ttf|tis|\w*zeit|\w*stunden|\w*dauer")),
    ("time", r"(?:(?:fu|surv|fail|obs|event|os)time|time\d|follow ?up)$"),
    ("status", _has(r"status|state|event|cens\w*|suspen\w*|surviv\w*|withdrawn|outcome|result|zustand|etat|estado")),
    ("time", _has(TIME_UNITS.replace("|s|", "|").replace("|d|", "|")) + "|(?:t|temps|duree|tiempo)$"),
    (
        "status",
        r"(?:is |has |unit )?(?:fail(?:ed|ure)?|returned|dead|death|died|fustat|broken|ausfall|ausgefallen)"
        r"(?: flag| indicator| t f)?$",
    ),
    ("status", r"(?:condition|running|working|delta|(?:failed|failure|returned) (?:y n|yes no))$"),
    ("name", r"(?:lot|batch|shipment|cohort|label|name|unit|sample|specimen|charge)$|" + _has(_SHIPPED)),
    ("maybe_count", r"(?:number|no|num|nr|#|amount|weights?|wt|total|size|volume)$|(?:number|num|no|nr|#) of "),
)
_AGE_HEADER = re.compile(
    rf"(?:(?:{TIME_UNITS}|age|period|mis|monat|quarter|[mpqwt]) ?)?(\d{{1,4}})(?: 0+)?(?: ?(?:{TIME_UNITS}|mis|m))?"
)


@lru_cache(maxsize=4096)
def _role(words: str, dated: bool) -> str | None:
    dated = dated or bool(re.search(r"\b(?:date|dt|\w*datum|fecha)\b", words))
    return next((role for role, pattern in (_DATED_ROLES if dated else _ROLES) if re.match(pattern, words)), None)


def role_of(header: str, *, dated: bool = False) -> str | None:
    """`dated` says that the column holds dates, which tells "Shipped" the day from "Shipped" the quantity."""
    bare = re.sub(r"[(\[\uff08].*?[)\]\uff09]", " ", header[:200])
    return _role(phrase(bare), dated) or _role(phrase(header), dated)


def names_condition(header: str) -> bool:
    """Whether a header with no role names something about the units, such as a temperature or a line."""
    return bool(_CONDITIONS.match(phrase(header)))


def is_remark(header: str) -> bool:
    return bool(re.search(r"\b(?:remarks?|comments?|notes?)\b", phrase(header)))


def names_stress(header: str) -> bool:
    return bool(_STRESSES.search(phrase(header))) or "\u00b0" in header


def fates_of_ages(header: str) -> set[Fate]:
    """Whose ages a header says its column holds: those of failures, of survivors, of both, or it does not say."""
    words = re.sub(r"\bno (?=fail|fault)", "without ", phrase(header))
    if len(words) > 1 and words != "end" and (fate := fate_of(words)) is not None:
        return {fate}
    others, survivors = re.subn(rf"\b(?:{_LEFT_WORKING})\b", "", words)
    failures = re.search(r"\b(?:fail\w*|ttf|breakdown|fracture|rupture)\b", others)
    either = re.search(
        r"\b(?:or|oder|whichever|remov\w*|end of \w+|last seen)\b|fail\w* ?/", f"{others} {folded(header)}"
    )
    if (survivors and (failures or either or re.search(r"[+*=]", header))) or (failures and either):
        return {Fate.EXACT, Fate.RIGHT}
    return {Fate.RIGHT} if survivors else {Fate.EXACT} if failures else set()


def period_number(header: str) -> int | None:
    """The 3 of "3", "Month 3" or "3 MIS"."""
    if re.fullmatch(r"\d(?:\.\d+)?[eE]\+?0?[0-3]", header):
        header = f"{float(header):g}"
    match = _AGE_HEADER.fullmatch(phrase(header))
    return int(match[1]) if match and not re.search(r"[;|\t]", header) else None


def period_columns(headers: list[str]) -> range:
    """The longest run of headers that are dates or period numbers, as a Nevada chart has."""
    longest, start = range(0), 0
    for is_period, run in groupby(period_number(header) is not None or bool(spellings(header)) for header in headers):
        size = len(list(run))
        if is_period and size > len(longest):
            longest = range(start, start + size)
        start += size
    return max(longest, _named_months(headers), key=len) or _serial_months(headers)


def _named_months(headers: list[str]) -> range:
    """Months with no year. One alone is more likely a word."""
    named = [index for index, header in enumerate(headers) if month_named(header)]
    size = next((size for size, index in enumerate(named) if index != named[0] + size), len(named))
    return range(named[0], named[0] + size) if size > 1 else range(0)


def _serial_months(headers: list[str]) -> range:
    """Months whose cells have lost their date format, and show as day numbers."""
    days = {index: moment.day for index, header in enumerate(headers) if (moment := bare_number(header))}
    if len(days) > 1 and all(28 <= days.get(index + 1, 0) - days[index] <= 31 for index, _ in pairwise(days)):
        return range(min(days), max(days) + 1)
    return range(0)


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a date, and so is not a name."""
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?", folded(cell[:50])) or spellings(cell))


def header_score(cells: list[str]) -> int:
    """How much a row looks like a header: a point for each role that it names, and two for a run of periods."""
    cells = [cell.strip() for cell in cells[:400]]
    periods = period_columns(cells)
    others = [cell for index, cell in enumerate(cells) if cell and index not in periods]
    if any(map(is_value, others)):
        return 0
    roles = {role_of(cell) for cell in others} - {None}
    if not periods:
        return len(roles)
    numbers = [period_number(cells[index]) for index in periods]
    if numbers[0] is None:
        is_run = numbers.count(None) > (1 if roles else 2)
    else:
        is_run = len(periods) > 1 and any(
            numbers == [numbers[0] + way * n for n in range(len(periods))] for way in (1, -1)
        )
    return len(roles) + 2 if is_run else len(roles) * (len(roles) > 1)
