"""The roles in a table of ages: a list of units or of intervals, two lists, or a life table."""

import re

import numpy as np

from fieldlife.reading.arrangements import samples
from fieldlife.reading.bins import holds_bins, marks_of
from fieldlife.reading.errors import FileError, choice, question
from fieldlife.reading.fates import Fate, fate_of, key_of
from fieldlife.reading.options import Layout
from fieldlife.reading.proposing.codes import draft_codes, looks_like_status
from fieldlife.reading.roles import Draft
from fieldlife.reading.table import Column
from fieldlife.reading.vocabulary import fates_of_ages, is_value, period_number
from fieldlife.reading.words import folded, phrase

ALL_WORKING = "all_working"
_EACH_ONE = "if each row is one unit"
_TRUNCATIONS = ("left_truncation", "right_truncation", "truncation")


def draft_list(draft: Draft, layout: Layout) -> Layout:
    if not draft.hinted("lower", "upper") and (bins := next(filter(holds_bins, _times_or_unknown(draft)), None)):
        draft.columns["bins"] = draft.columns.pop("time", [bins])
        layout = "intervals"
    draft.optional("time_unit", draft.hinted("time_unit")[:1])
    if layout == "lives" and _two_lists(draft):
        return layout
    if _inspected_once(draft):
        return "intervals"
    if _life_table(draft, layout):
        return layout
    if layout == "lives" or _is_counting_process(draft):
        _lives(draft)
        return "lives"
    _intervals(draft)
    return layout


def count_column(draft: Draft, *also: Column) -> Column | None:
    """The column of counts. One that might be it is asked about, since passing it over would change the answer."""
    column = draft.optional("count", draft.hinted("count"), list(also))
    if "count" in draft.named:
        return column
    # Where the known columns had to be named, the headers are in words that this reader does not know.
    foreign = any((one := draft.column(role)) and one.hint is None for role in draft.named.keys() - {"covariate"})
    likely = [one for one in draft.left_out if _may_count(one, foreign)]
    offered = [one for one in draft.able("count") if one in likely]
    if column is None and (totals := draft.hinted("derived")) and not draft.column("status"):
        cause = f"The {totals[0]} holds running totals or shares. Add a column with each row's own count."
        raise draft.ask(cause, "count", offered, none=_EACH_ONE)
    if column is None and likely:
        raise draft.ask(f"The {likely[0]} may count units.", "count", offered, none=_EACH_ONE)
    if column and likely and (column.hint == "returns" or any(one.hint in ("at_risk", "survivors") for one in likely)):
        raise FileError(
            f"The {likely[0]} may count units that did not fail. If so, make this a life table, with the headers "
            f'"Failures" and "At risk" or "Withdrawn". If only {column} counts units, name it as `count_column`.',
            "count_column",
            code="question",
        )
    return column


def _may_count(column: Column, foreign: bool) -> bool:
    if not column.sample or not all(map(is_value, column.sample)) or column.says("stress"):
        return False
    if column.hint in ("at_risk", "survivors"):
        return True
    is_whole = column.holds_whole_numbers and not column.holds_only(0, 1)
    if not is_whole or column.says("cost", "share", "serial", "specimen", "equipment") or _are_identifiers(column):
        return False
    if column.hint == "maybe_count":
        return column.texts.size < 4 or (np.diff(column.figures) == 1).mean() < 0.75  # Or it numbers the rows.
    if column.hint is not None or column.says("condition"):
        return False
    # T1 and T2 are one of a series of readings, and a count is not.
    is_reading = period_number(column.header) is not None and not column.header.isdecimal()
    return not is_reading and (not column.numbers_the_rows or (foreign and column.texts.size <= 3))


def _are_identifiers(column: Column) -> bool:
    """Numbers that all differ and are all as long, or that start with 0, name things."""
    lengths = {len(text) for text in column.sample}
    are_alike = len(column.sample) > 4 and len(lengths) == 1 and min(lengths) > 3 and not column.repeats
    return all(map(str.isdecimal, column.sample)) and (are_alike or any(re.match(r"0\d", one) for one in column.sample))


def _times_or_unknown(draft: Draft) -> list[Column]:
    return draft.columns.get("time") or draft.hinted("time") or draft.hinted(None)


def _time(draft: Draft) -> Column:
    """Where no header names the time, a column takes that role if no other could."""
    figures = [one for one in draft.able("time") if one.hint in (None, "returns") and not one.says("condition")]
    # Only beside counts of failures are 1, 2, 3 ages and not the numbers of the rows.
    if len(figures) > 1 or not (draft.hinted("returns") or draft.column("failures")):
        figures = [one for one in figures if not one.numbers_the_rows]
    alone = figures if len(figures) == 1 and not draft.hinted("lower") else []
    others = {"all": "if the columns are samples side by side"} if samples(draft.table) else {}
    ages = [one for one in draft.hinted("time") if not one.says("no_age")]
    time = draft.required("time", ages, draft.hinted("time"), draft.hinted("upper"), alone, **others)
    if time in alone and time.hint is None:
        draft.note("column_role", f"No header names the time, and only {time} can hold it.")
    return time


def _ends(draft: Draft) -> tuple[Column, Column]:
    if bins := draft.column("bins"):
        return bins, bins
    if "upper" not in draft.columns and "time" in draft.columns:
        draft.columns["upper"] = draft.columns.pop("time")
    return draft.required("lower"), draft.required("upper", draft.hinted("upper"), draft.hinted("time"))


def _status(draft: Draft, *, modes: bool) -> Column | None:
    """The column whose header names a status, or else whose cells show one, or else that of the failure modes."""
    by_cells = [one for one in draft.hinted(None) if looks_like_status(one)]
    ranks = [draft.hinted("status"), by_cells if len(by_cells) == 1 else []]
    status = draft.optional("status", *ranks, (draft.columns.get("mode") or draft.hinted("mode")) if modes else [])
    if status in by_cells:
        message = f"No header names the status, so {status} was taken for it by its cells."
        draft.warn("status_by_cells", message, "status_column")
    return status


def _lives(draft: Draft) -> None:
    # In R's `start, stop` and `entry, exit`, any other column of time is a covariate or the difference of the two.
    stops = [one for one in draft.hinted("upper") if re.search(r"\b(?:stop|exit)\b", phrase(one.header))]
    has_entry = draft.hinted("lower", "left_truncation") or draft.column("left_truncation")
    time = draft.optional("time", stops[:1] if has_entry else []) or _time(draft)
    if time.says("logarithm") and "time" not in draft.named:
        cause = f"The {time} may hold logarithms. If so, give the ages themselves."
        raise draft.ask(cause, "time", [time, *draft.hinted("time")])
    in_years = time.sample and all(re.fullmatch(r"(?:19[5-9]|20[0-4])\d", text) for text in time.sample)
    if time.says("no_age") or (in_years and re.search(r"\b(?:years?|yr|jahr)\b", phrase(time.header))):
        message = f"The {time} was read as each unit's age, but may hold something else."
        draft.warn("doubtful_time", message, "time_column")
    is_marked = marks_of(time) is not None
    status = _status(draft, modes=not is_marked)
    fate = None if status else Fate.EXACT if is_marked else _fate_of_all(draft, time)
    # Beside a status, only a number of events that is never 0 can count each row's units.
    counted = [one for one in draft.hinted("returns") if not (status and one.holds_only(0, 1))]
    events = [one for one in counted if re.search(r"\bevents?\b", phrase(one.header)) and one.counts.all()]
    count = count_column(draft, *(events if status else counted))
    if count and count.hint == "returns" and not status:
        message = (
            f"The failures in {count} were taken to be at exactly those ages, and to be all the units. If inspections "
            'found them, or other units still worked, add a column of the units "At risk".'
        )
        draft.warn("failures_only", message)
    if (spare := [one for one in counted if one is not count]) and "count" not in draft.named:
        cause = f"The {spare[0]} counts failures beside a status. Give failures and survivors rows of their own."
        raise draft.ask(cause, "count", [one for one in spare if one.counts.all() and not count], none=_EACH_ONE)
    _truncation(draft, time)
    if (starts := draft.hinted("lower")) and "left_truncation" not in draft.named:
        if time.hint != "upper" or len(starts) > 1 or draft.column("left_truncation"):
            cause = f"The {starts[0]} may be the age at which each unit came under observation."
            raise draft.ask(cause, "left_truncation", starts, none="to leave it out")
        draft.give("left_truncation", starts[0])
    if fate is None:
        draft_codes(draft)
    else:
        draft.codes[""] = fate


def _fate_of_all(draft: Draft, time: Column) -> Fate:
    """What became of the units of a table with no status."""
    said, options = fates_of_ages(time.header), draft.options
    if folded(options.status_column or "") == ALL_WORKING or folded(options.failed or "") == "none":
        return Fate.RIGHT
    others = [
        one
        for one in draft.able("status")
        if not (one.says("serial", "equipment", "claim_number") or draft.hinted("returns"))
    ]
    # A stress or a group that the header names, and a column that never varies, tell no units apart.
    others = [one for one in others if one.hint == "mode" or not (said == {Fate.EXACT} and one.says("level"))]
    summaries = [one for one in draft.left_out if one.hint in ("survivors", "at_risk", "derived") or one.says("curve")]
    if "status" in draft.named or options.run_out:
        if Fate.RIGHT in said and options.run_out in (None, "none"):
            message = f"Every unit counts as failed, as was asked, but {time} speaks of survivors."
            draft.warn("survivors_as_failed", message, "status_column")
    elif summaries and said != {Fate.EXACT}:
        raise FileError(
            f"The {summaries[0]} describes a population, and no column says which units failed. Give each row a "
            'status, or make this a life table, with new "Failures" beside "At risk" or "Withdrawn".'
        )
    elif said == {Fate.RIGHT} and not others:
        draft.warn("no_failures", f"Every unit counts as still working, as {time} says.", "status_column")
        return Fate.RIGHT
    elif said != {Fate.EXACT} and not others and (oldest := _shared_oldest(time)):
        cause = f"No header says which units failed, and several share the longest age in {time}."
        effects = {oldest: "if the test stopped at that age, and the younger units failed"}
        raise choice(cause, "run_out", effects | {"none": "if every unit failed"})
    elif Fate.RIGHT in said:
        cause = f"The {time} speaks of units that did not fail, and no header says which they are."
        if others:
            raise draft.ask(cause, "status", others)
        to = (
            '"none" only if every unit failed. Otherwise add a column of F and S, or write + after each survivor\'s age'
        )
        raise question(cause, "status_column", to=to)
    elif said != {Fate.EXACT} or others or draft.hinted("survivors", "at_risk"):
        answers = {"none": "to count every unit as failed"} | ({} if said else {ALL_WORKING: "if none has failed"})
        raise draft.ask("No header says which units failed.", "status", others, **answers)
    return Fate.EXACT


def _shared_oldest(time: Column) -> str | None:
    ages = time.take(np.unique(time.coded[1], return_index=True)[1]).figures if len(time.coded[0]) <= 200 else None
    if ages is None or np.isnan(ages).any() or ages.size < 2:
        return None
    ties = np.bincount(time.coded[1])
    return f"{ages.max():.15g}" if ties[ages.argmax()] == ties.max() > 1 else None


def _intervals(draft: Draft) -> None:
    start, end = _ends(draft)
    # An empty end marks the survivors, so a column of modes is needed only where it names some too.
    modes = draft.columns.get("mode") or draft.hinted("mode")
    status = _status(draft, modes=any(fate_of(key_of(text)) is Fate.RIGHT for one in modes for text in one.sample))
    count = count_column(draft, *draft.hinted("returns"))
    _truncation(draft, end)
    if spare := draft.hinted("returns", "survivors"):
        raise spare[0].fault(0, f"is a second count beside {count}. Give failures and survivors rows of their own.")
    if status is None:
        return
    draft_codes(draft, has_bounds=True)
    # A start, an end and a status may be an inspection interval, or an age of entry and an exact age.
    words = phrase(start.header)
    if draft.options.layout or "lower" in draft.named or "last" in words or max(draft.codes.values()) > Fate.RIGHT:
        return
    working = np.array([draft.codes[key_of(text)] is Fate.RIGHT for text in status.coded[0]])[status.coded[1]]
    spanned = ~start.blank & ~end.blank & (start.texts != end.texts)
    if (start.take(spanned & working).figures < end.take(spanned & working).figures).any():
        effects = {
            "lives": "if it is the age at which the unit came under observation, and failures are at the end exactly",
            "intervals": "if units failed between start and end, and survivors were last seen at the end",
        }
        raise choice(f"The {start} can be read in two ways.", "layout", effects)
    if (spanned | start.blank).all() and (start.figures > 0).any() and words.startswith(("start", "begin")):
        message = (
            f"Each failure was taken to lie between {start} and the end. The start could also be the age at which "
            "the unit came under observation."
        )
        draft.warn("start_may_be_entry", message, "layout", ("lives", "intervals"))


def _is_counting_process(draft: Draft) -> bool:
    """R's `start, stop, event`: each row is watched from its start, and fails or not at its stop."""
    if draft.options.layout or draft.named.keys() & {"lower", "upper"}:
        return False
    match draft.hinted("lower"), draft.hinted("upper"), draft.columns.get("status") or draft.hinted("status"):
        case [start], [stop], [status] if re.search(r"start\b", phrase(start.header)):
            keys = set(map(key_of, status.sample))
            is_binary = len(keys) <= 2 and not {Fate.LEFT, Fate.INTERVAL} & set(map(fate_of, keys - {""}))
            has_spans = not ((start.texts == stop.texts) | start.blank | stop.blank).any()
            has_spans &= not any(folded(text) == "inf" for text in stop.sample)
            return bool(re.search(r"stop\b", phrase(stop.header)) and is_binary and "left" not in keys and has_spans)
    return False


def _truncation(draft: Draft, time: Column) -> None:
    found = [draft.optional("left_truncation"), draft.optional("right_truncation")]
    unclear, sides = draft.hinted("truncation"), draft.hinted("truncation_side")
    if not unclear or draft.named.keys() & _TRUNCATIONS:
        return
    # A unit is seen only after its left truncation, and only before its right one.
    later, earlier = (unclear[0].figures > time.figures).any(), (unclear[0].figures < time.figures).any()
    if len(unclear) > 1 or any(found) or not (sides or later != earlier):
        cause = f"The {unclear[0]} does not say which side is truncated. For the right, use `right_truncation_column`."
        raise draft.ask(cause, "left_truncation", unclear, none="to leave it out")
    draft.give("truncation" if sides else "right_truncation" if later else "left_truncation", unclear[0])
    draft.give("truncation_side", *sides[:1])


def _two_lists(draft: Draft) -> bool:
    """The ages of failures and of survivors, unless they could be counts, or ages of the same units."""
    said = {one: fates_of_ages(one.header) for one in draft.left_out[:50] if one.holds_numbers or not one.sample}
    failures, survivors = ([one for one in said if said[one] == {fate}] for fate in (Fate.EXACT, Fate.RIGHT))
    if draft.columns.keys() & {"time", "status"} or len(failures) != 1 or len(survivors) != 1:
        return False
    pair = failures[0], survivors[0]
    others = [one for one in draft.left_out if one not in pair and not one.says("remark")]
    if any(one.hint in ("time", "lower", "upper", "at_risk", *_TRUNCATIONS) for one in others):
        return False
    first, second = (~one.blank for one in pair)
    takes_turns = (first != second).all()
    if not (takes_turns and all(one.hint == "time" for one in pair)):
        # Beside "Failure time", a full column headed "Withdrawn" counts the units that left at each failure.
        is_mixed = (pair[0].hint == "time") != (pair[1].hint == "time") and (first & second).all()
        is_coded = any(one.holds_only(-1, 0, 1, 2) or (one.texts == "0").any() for one in pair)
        if is_coded or (is_mixed and pair[1].holds_whole_numbers):
            return False
        if not takes_turns or any(one.holds_numbers and one.hint is None for one in others):
            if others or draft.column("count"):
                return False
            for column in pair:  # Lists of their own run down from the top.
                gaps = np.append(column.blank[:-1] > column.blank[1:], False)
                column.refuse(gaps, "leaves a gap in its list. Give the age, or close the gap.")
    draft.give("failure_time", pair[0])
    draft.give("survivor_time", pair[1])
    count_column(draft)
    if (first & second).all():
        message = (
            f"Each number in {pair[0]} and {pair[1]} was read as the age of a different unit. If they are counts, "
            "or two ages of one unit, give each row one age and a status."
        )
        draft.warn("lists_may_be_counts", message)
    return True


def _inspected_once(draft: Draft) -> bool:
    """Current-status data: each row's units were inspected once, at one age, and some were found failed."""
    inspected = [one for one in draft.left_out if one.says("inspected") and one.holds_whole_numbers]
    if draft.columns.keys() & {"count", "status", "bins"} or draft.hinted("status", "lower", "at_risk", "survivors"):
        return False
    if not len(inspected) == len(failures := draft.hinted("returns")) == 1:
        return False
    draft.give("inspected", *inspected)
    draft.give("failures", *failures)
    ages, seen, failed = _time(draft).figures, inspected[0].counts, failures[0].counts
    if ages.size > 1 and (np.diff(ages) > 0).all():
        if (seen[1:] <= (seen - failed)[:-1]).all():
            raise FileError(
                f'The {inspected[0]} may count the same units again and again. If it does, head it "At risk". If each '
                "unit was inspected only once, give rows with the statuses Left and Right, and their counts."
            )
        if (seen == seen[0]).all() and (np.diff(failed) >= 0).all():
            message = (
                "Each row was taken to be of different units. If the same units were inspected again, give only "
                'the new "Failures" in each row, beside the units "At risk".'
            )
            draft.warn("possible_reinspection", message)
    return True


def _life_table(draft: Draft, layout: Layout) -> bool:
    """Each row counts the failures at an age or in an interval, beside the units at risk or withdrawn."""
    whole = [one for one in draft.left_out if one.holds_whole_numbers]
    failures = draft.hinted("returns") or [one for one in whole if phrase(one.header) == "failed"]
    others = [
        one for one in whole if one.hint in ("status", None, "survivors") and "survival" not in phrase(one.header)
    ]
    others = [one for one in others if one.hint == "survivors" or one.says("withdrawn", "surviving")]
    risks = draft.hinted("at_risk")
    # Columns of ones and zeros alone are a status.
    counted = risks or draft.hinted("returns") or not all(one.holds_only(0, 1) for one in failures + others)
    is_plain = not (draft.hinted("count", *_TRUNCATIONS) or draft.columns.keys() & {"count", "status"})
    if not (is_plain and counted and len(failures) == 1 and (risks or others)):
        return False
    for extra in (*risks[1:], *others[1:]):
        raise extra.fault(0, "is in a second column of its kind. Merge the two, or remove one.")
    draft.give("failures", *failures)
    draft.give("at_risk", *risks)
    draft.give("withdrawn" if any(one.says("withdrawn") for one in others) else "survivors", *others)
    if layout == "intervals" and (draft.column("bins") or draft.optional("lower")):
        _ends(draft)
    elif (time := _time(draft)) and draft.options.layout is None:
        effects = {
            "lives": "if units failed at exactly those ages",
            "intervals": "if inspections then found them failed",
        }
        raise choice(f"The ages in {time} can be read in two ways.", "layout", effects)
    return True
