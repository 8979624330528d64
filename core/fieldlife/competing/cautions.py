"""The warnings that go with an analysis of failure modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldlife.competing.results import FailureMode
from fieldlife.competing.solution import ModesSolution
from fieldlife.data.observations import Observations
from fieldlife.estimation.cautions import FEW_FAILURES, right_truncation_notices
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.solution import Level
from fieldlife.notices import Notice, warning


def cautions(
    data: Observations, modes: Sequence[FailureMode], removed: Sequence[str], unknown: int, solution: ModesSolution
) -> Iterator[Notice]:
    used = solution.design.values if solution.design else {}
    yield from pooling_notices(
        replace(data, modes=None, covariates={k: v for k, v in data.covariates.items() if k not in used})
    )
    lacking = [mode for mode in modes if not mode.fit.existence.exists]
    if remaining := [f"{mode.label} ({mode.fit.existence.reason})" for mode in lacking if mode.label not in removed]:
        yield warning(
            "no_estimate",
            f"There is no estimate for {', '.join(remaining)}, so there is none for the system or for the shares. "
            "The system's upper limits are those of the other modes. Its lower limits allow for every mode, by the "
            "count of failures, and reach only as far as units were watched from new. For an estimate, give such a "
            "mode a known shape (or sigma), or merge it with another.",
            "/fixed",
        )
    if lacking and len(lacking) < len(modes) and not solution.factors:
        yield warning(
            "mode_held",
            "The other modes are estimated where the likelihood is highest, at an extreme life for "
            f"{', '.join(mode.label for mode in lacking)}. Their standard errors take that life as known.",
        )
    pairs = zip(modes, solution.alone, strict=True)
    if frail := [mode.label for mode, alone in pairs if mode.fit.existence.exists and not alone.existence.exists]:
        yield warning(
            "spread_from_competition",
            f"The failures of {', '.join(frail)} alone cannot show a spread. The estimate rests only on how the "
            "modes compete within an interval, so act on the limits, or give a known shape (or sigma).",
            "/fixed",
        )
    if few := [m.label for m in modes if m.fit.existence.exists and m.fit.failures < FEW_FAILURES and m.shares]:
        message = f"Fewer than {FEW_FAILURES} failures are of {', '.join(few)}, so the system's limits are rough."
        yield warning("few_failures", message)
    if unknown:
        yield warning(
            "unknown_modes",
            f"The mode is unknown for {unknown:,} of the {data.failures:,} failures. They are used, on the assumption "
            "that no mode goes unrecorded more often than another.",
        )
    yield from right_truncation_notices(data, Level())
    if removed:
        yield warning(
            "independent_modes",
            f"Life without {', '.join(removed)} takes the modes to be independent, which no such data can test, and "
            "the redesign to change nothing else. If weak units tend to fail by several modes, the gain is smaller.",
        )
