"""The roles that a column can have, and the words of headers that point to each."""

import re
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from fieldlife.reading.dates import bare_number, month_named, spellings
from fieldlife.reading.fates import Fate, fate_of
from fieldlife.reading.words import TIME_UNITS, folded, phrase

SEARCHED_ROWS = 100


class Role(NamedTuple):
    holds: str
    """What the column holds, in words."""
    cells: Literal["ages", "counts", "codes", "dates", "amounts", "names", "any"]


# Stored mappings hold these names, so none may change.
ROLES = {
    "time": Role("the time", "ages"),
    "status": Role("the status", "codes"),
    "count": Role("the number of units", "counts"),
    "lower": Role("the start of the interval", "ages"),
    "upper": Role("the end of the interval", "ages"),
    "bins": Role("the interval", "any"),
    "failure_time": Role("the age of each failure", "ages"),
    "survivor_time": Role("the age of each survivor", "ages"),
    "time_unit": Role("the unit of time", "names"),
    "left_truncation": Role("the left truncation", "ages"),
    "right_truncation": Role("the right truncation", "ages"),
    "truncation": Role("the truncation", "ages"),
    "truncation_side": Role("the side of the truncation", "names"),
    "failures": Role("the number of units that failed", "counts"),
    "at_risk": Role("the number of units at risk", "counts"),
    "withdrawn": Role("the number of units withdrawn", "counts"),
    "survivors": Role("the number of units still working", "counts"),
    "inspected": Role("the number of units inspected once", "counts"),
    "id": Role("the name of the unit", "names"),
    "mode": Role("the mode of failure", "any"),
    "covariate": Role("a covariate", "any"),
    "ship": Role("the shipment", "dates"),
    "lot": Role("the lot", "names"),
    "return": Role("the return date", "dates"),
    "sale": Role("the date of entering service", "dates"),
    "claim": Role("the claim date", "dates"),
    "product": Role("the product", "names"),
    "part": Role("the part", "names"),
    "claim_number": Role("the claim number", "names"),
    "cost": Role("the cost", "amounts"),
}

_DELIVERED = r"ship\w*|deliver\w*|d[ie]spatch\w*|\w*liefer\w*|versand\w*"
_SOLD = r"(?:sold|sales?|purchase\w*|retail\w*|verkauf\w*)(?! order)"
_IN_SERVICE = r"install\w*|commission\w*|in ?service|(?:service|warranty) start|inbetrieb\w*"
_SHIPPED = f"{_DELIVERED}|{_SOLD}|{_IN_SERVICE}"
_RETURNED = r"return\w*|fail\w*|claim\w*|rmas?|repair\w*|ruck\w*|ausfall\w*|retour\w*|reklamation\w*"
_COUNT = (
    r"counts?|cnt|qty|quantity|quantities|freq|frequency|frequencies|pcs|pieces|anzahl|menge|stuck\w*|quantite|cantidad"
)
_CUMULATIVE = r"cum|cumul\w*|kumul\w*|accumulated|running totals?"
_NOT_FAILED = r"(?:not|non|never|without|w o)(?: yet)? (?:fail|fault|return)\w*|(?:failure|fault) free|unfailed"
_LEFT_WORKING = rf"suspen\w*|censor\w*|survivors?|withdraw\w*|run ?outs?|still \w+|{_NOT_FAILED}"
_SURVIVING = (
    rf"surviv\w*|still|remain\w*|working|running|alive|suspen\w*|censored|unreturned|{_NOT_FAILED}|verbleib\w*|intakt"
)
_STRESS = (
    r"temp(?![os]\b)\w*|celsius|fahrenheit|kelvin|deg(?:rees?)?(?: ?[cfk])?|volt\w*|kv|humidity|rh|load|\w*stress\w*|"
    r"strain|pressure|mpa|ksi|psi|speed|rpm|current|amps?|power|torque|vibration|dose"
)
_CONDITION = (
    rf"{_STRESS}|year|line|plant|site|station|rig|bench|machine|chamber|slot|cavity|shift|group|operator|customer|"
    r"dealer|supplier|region|country|code|type|mode|model|version|rev|revision|index|row|unnamed|position|"
    r"sex|gender|treat\w*|arm|grp|stage|strat\w*|rownames|order|ticket|invoice|job"
)
# With these alone, a header says no more than "quantity".
_PLAIN = (
    rf"{_COUNT}|n|no|nr|num|number|of|in|service|field|state|total|units?|items|parts|devices|components|samples|"
    r"specimens|ea|lot|batch|the|at|end|now|to date|today|currently|use|operating|ok|good|#"
)
_NUMBER = r"(?:id|no|nr|num|number|code|#)"
_NAMED = rf"(?: ?(?:{_NUMBER}|name|tag))?$"
_PART = r"^(?:\w+(?:ed|ing|ive|al|ty) )?(?:parts?|components?|materials?|teile?|bauteil|piece|pieza)"
_PRODUCT = r"^(?:products?|models?|sku|item|article|produkt|modell|artikel|produit|producto)"
_PERIOD = r"date|datum|day|week|month|monat|quarter|year|period"
_AGE = rf"(?:times?|age|{TIME_UNITS})"
# Each topic, and the words that speak of it anywhere in a header.
_TOPICS = {
    # Numbers of units
    "quantity": rf"{_COUNT}|units|volume",
    "plain_quantity": rf"^(?:(?:{_PLAIN})(?: |$))*+$",
    "shipped": rf"^(?!.*\b(?:{_SURVIVING}|{_RETURNED})\b).*\b(?:{_DELIVERED}|sold|sales|install\w*|produc(?:ed|tion)|"
    r"built|(?:lot|batch) size|population|verkauf\w*)",
    "returned": rf"^(?!.*\b(?:{_SURVIVING})\b).*\b(?:{_RETURNED}|defect\w*)",
    "bare_returns": r"^(?:returned|returns|failed|failures|claims|rmas|retouren|ausfalle|rucklaufer)$",
    "surviving": _SURVIVING,
    # Not so of "Remaining warranty" or "Running total", whose other words turn the meaning.
    "plain_surviving": rf"^(?!.*(?:{_CUMULATIVE}))(?=.*\b(?:{_SURVIVING})\b)(?:(?:{_SURVIVING}|{_PLAIN})(?: |$))*+$",
    "withdrawn": r"(?:suspen|cens|withdraw|remov)\w*",
    "inspected": r"^(?:(?:n|no|number|units|qty|total|#)(?: of units)? )?(?:inspected|examined|checked|tested)$",
    "total": r"totals?|sum|summe|gesamt\w*",
    "cumulative": _CUMULATIVE,
    # Figures that count no units
    "stress": _STRESS,
    "condition": rf"^(?!.*\b(?:per|in|on|of|size)\b).*\b(?:{_CONDITION}|(?<= )(?:no|nr|number))",
    "cost": r"costs?|price|paid|[a-z]*kosten|betrag|preis|cout|prix|co?usto|cost[eo]|preci?o|usd|eur|gbp",
    "total_cost": r"^(?:total|claim) (?:cost|amount)",
    "amount": "amount",
    "share": r"percent\w*|pct|prozent|fraction|share|ratio|rate|proportion|score",
    "curve": r"(?:un)?reliability|probability|[cp]df",
    # Ages
    "between": r"between|m?tbf|inter ?(?:arrival|failure)|since last",
    "system_age": r"system (?:age|time|hours)|total (?:test|operating) \w+ at",
    "logarithm": r"ln|log ?(?:10|e)?",
    "no_age": r"remaining|residual|rul|down ?time|repair (?:time|hours|duration)|m?ttr|rated|design|expected|predicted|"
    r"planned|target|warranty|mean|average",
    "period_of_age": r"^(?:mis|period|(?:period|month)s? of age)$",
    # Names
    "serial": rf"^(?:\w+ )?(?:serial\w*|sn|s n|vin|chassis|seriennummer){_NAMED}",
    # These may name one unit, or a type of unit. The rows show which.
    "equipment": r"^(?:id|unit|system|sys|asset|equip\w*|machine|engine|vehicle|truck|car|bus|aircraft|plane|tail|"
    rf"locomotive|pump|compressor|turbine|generator|motor|device|server|subject|patient){_NAMED}|"
    rf"^(?!{_CONDITION}|lot|batch|order|ship|claim|rma|part|product|test|fail|event|comp)\w+ id$",
    "specimen": rf"^(?:unit|sample|specimen){_NAMED}",
    "event_number": r"(?:return|failure|repair) (?:no|nr|number|#)$",
    "level": rf"{_STRESS}|lot|batch|group|model",
    "lot": r"lot|batch|shipment|cohort|charge|order",
    "part_number": rf"{_PART} ?{_NUMBER}$|^(?:pn|p n|teilenummer|materialnummer)$",
    "part": rf"{_PART}(?: name)?$",
    "part_described": rf"{_PART}(?! (?:cost|price|qty|quantity|count|amount))",
    "product_number": rf"{_PRODUCT} ?{_NUMBER}$|^artikelnummer$",
    "product": rf"{_PRODUCT}(?: name| description)?$",
    "claim_number": rf"^(?:claim|rma)(?: ?{_NUMBER})?$",
    "remark": r"remarks?|comments?|notes?",
    "field_claims": r"claims?|warranty|vin|dealer|rma|customer|mileage|odometer|returns?|returned",
    # Dates
    "period": rf"\w*(?:{_PERIOD})\w*",
    "plain_period": rf"^(?:{_PERIOD})$",
    "month": r"month|mois|mes|\w*monat",
    "built": r"buil[dt]|production|produced|manufactur\w*|mfg|mfd|made|lot|batch|baumonat|produktion\w*|fertigung\w*",
    "delivered": _DELIVERED,
    "sold": _SOLD,
    "in_service": _IN_SERVICE,
    "failed": r"fail\w*|ausfall\w*",
    "repaired": r"repair\w*|return\w*",
    "claimed": r"claim\w*|reklamation\w*",
    "filed": r"fil(?:ed|ing)|report\w*|notifi\w*|submit\w*|gemeldet|meld\w*",
    "received": r"receiv\w*|entered",
}
_SIGNS = {"stress": "\u00b0", "cost": "$\u20ac\u00a3\u00a5", "share": "%"}


@lru_cache(maxsize=16_384)
def says(header: str, topic: str) -> bool:
    has_sign = any(sign in header for sign in _SIGNS.get(topic, ""))
    return has_sign or bool(re.search(rf"(?<!\w)(?:{_TOPICS[topic]})(?!\w)", phrase(header)))


def _has(words: str) -> str:
    return rf"(?=.*\b(?:{words})\b)"


_COUNTED = _has(f"{_COUNT}|units|number|no|n|#")
# The first pattern that matches the start of a header gives its hint.
_DATED_HINTS = (
    ("return", _has(_RETURNED)),
    ("ship", _has(f"{_SHIPPED}|start")),
    ("end", _has("end|stop|removal|removed|last")),
    ("date", ""),
)
_HINTS = (
    ("name", _has(r"serial|vin|id|sn|s n|(?:part|lot|batch|order|model|item|unit|rma|claim) (?:no|nr|number|#)")),
    ("left_truncation", rf"(?:left|lower|l) ?trun\w*|trun\w* (?:left|lower|l)\b|entry(?: {_AGE})*$"),
    ("left_truncation", rf"{_AGE} (?:at |of )?entry"),
    ("right_truncation", r"(?:right|upper|r) ?trun\w*|trun\w* (?:right|upper|r)\b"),
    (
        "lower",
        rf"(?:{_AGE} (?:at )?)?last (?:seen |known |found )?(?:ok|good|working|alive|pass\w*)(?: (?:at|{_AGE}))*$",
    ),
    ("truncation", _has(r"trun(?:c\w*|time|type)?")),
    (
        "lower",
        rf"(?:interval |{_AGE} (?:at )?)?(?:lower|start|from|left|begin|von)(?: (?:{_AGE}|bound|limit))*$|last insp",
    ),
    ("upper", rf"(?:interval |{_AGE} (?:at )?)?(?:upper|end|to|right|stop|exit|bis)(?: (?:{_AGE}|bound|limit))*$"),
    (
        "derived",
        _has(f"{_CUMULATIVE}|percent\\w*|pct|fraction|share")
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
    ("time", _has(TIME_UNITS.replace("|s|", "|").replace("|d|", "|")) + "|(?:t|temps|duree|tiempo|tempo)$"),
    (
        "status",
        r"(?:is |has |unit )?(?:fail(?:ed|ure)?|returned|dead|death|died|fustat|broken|ausfall|ausgefallen)"
        r"(?: flag| indicator| t f)?$",
    ),
    ("status", r"(?:condition|running|working|delta|observed|(?:failed|failure|returned) (?:y n|yes no))$"),
    ("name", r"(?:lot|batch|shipment|cohort|label|name|unit|sample|specimen|charge)$|" + _has(_SHIPPED)),
    ("maybe_count", r"(?:number|no|num|nr|#|amount|weights?|wt|total|size|volume)$|(?:number|num|no|nr|#) of "),
)
_AGE_HEADER = re.compile(
    rf"(?:(?:{TIME_UNITS}|age|period|mis|monat|quarter|[mpqwt]) ?)?(\d{{1,4}})(?: 0+)?(?: ?(?:{TIME_UNITS}|mis|m))?"
)


@lru_cache(maxsize=4096)
def _hint(words: str, dated: bool) -> str | None:
    dated = dated or bool(re.search(r"\b(?:date|dt|\w*datum|fecha)\b", words))
    return next((hint for hint, pattern in (_DATED_HINTS if dated else _HINTS) if re.match(pattern, words)), None)


def hint_of(header: str, *, dated: bool = False) -> str | None:
    """`dated` says that the column holds dates, which tells "Shipped" the day from "Shipped" the quantity."""
    bare = re.sub(r"[(\[\uff08].*?[)\]\uff09]", " ", header[:200])
    return _hint(phrase(bare), dated) or _hint(phrase(header), dated)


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
    if not any(map(str.isdigit, header[:200])):
        return None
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
    roles = {hint_of(cell) for cell in others} - {None}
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
