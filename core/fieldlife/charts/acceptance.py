"""The charts of the tests that end in a pass or a fail."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from fieldlife.charts import words
from fieldlife.charts.canvas import ACCENT, BAND, COLOURS, INK, MUTED, WARM, Canvas, tick, x_axis, y_axis
from fieldlife.planning.binomial import Trial
from fieldlife.planning.demonstration import DemonstrationPlan
from fieldlife.planning.sequential import SequentialPlan
from fieldlife.plots.plans import confidence_curve, pass_curve

_WARM_BAND = "#f6dfd0"


def demonstration(canvas: Canvas, plan: DemonstrationPlan) -> None:
    claim, truth = plan.trial.claim, plan.true_reliability
    canvas.title = "The chance of passing"
    canvas.subtitle = (
        f"To show {words.percent(claim.reliability)} reliability at {words.number(claim.time)} with "
        f"{words.percent(claim.confidence)} confidence: {plan.units:,} units for {words.number(plan.test_time)}, "
        f"with {words.many(plan.failures, 'failure')} allowed."
    )
    axes, *below = canvas.panels(1, 1 + bool(plan.sensitivity))
    lowest, colours = claim.reliability, iter(COLOURS[1:])
    for option in plan.alternatives:
        curve = pass_curve(Trial(claim, option.units, option.test_time, option.failures), truth)
        own, lowest = option.failures == plan.failures, min(lowest, curve.x[0])
        (line,) = axes.plot(*curve, color=ACCENT if own else next(colours), lw=2.8 if own else 1, zorder=2 + own)
        size = f"time {words.number(option.test_time)}" if option.units == plan.units else f"{option.units:,} units"
        canvas.key(line, words.many(option.failures, "failure") + (" (this plan)" if own else f", {size}"))
    canvas.key(axes.axvline(claim.reliability, color=MUTED, lw=1, ls=":"), "The reliability to show")
    if truth is not None and plan.pass_probability is not None:
        (mark,) = axes.plot(truth, plan.pass_probability, "o", color=INK, zorder=4)
        canvas.key(mark, f"Your product passes {words.percent(plan.pass_probability, 3)}")
    _chances(axes, "Passes")
    x_axis(axes, f"True reliability at {words.number(claim.time)}", lowest, 1.0, ticks=5)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(100 * value) + "%"))
    canvas.notes.append(
        f"To pass nine times in ten, the product needs a reliability of {words.percent(plan.reliability_to_pass)}."
    )
    for axes in below:
        assert claim.spread is not None
        curve = confidence_curve(plan.trial)
        axes.plot(*curve, color=ACCENT)
        axes.plot(claim.spread.value, plan.confidence, "D", color=ACCENT)
        axes.axhline(claim.confidence, color=MUTED, lw=1, ls="--")
        _chances(axes, "Confidence")
        name = "Weibull shape" if claim.spread.distribution == "exponential" else claim.spread.name
        x_axis(axes, canvas.label(f"True {name}", is_time=claim.spread.on_plain_time), curve.x[0], curve.x[-1])
        canvas.notes.append(
            f"Below: the confidence of a pass if the {name} is not the guess, {words.number(claim.spread.value)}."
        )


def sequential(canvas: Canvas, plan: SequentialPlan) -> None:
    bad, good = plan.means
    canvas.title = "A sequential test" + (f": {plan.decision}" if plan.decision else "")
    canvas.subtitle = (
        f"Mean life {words.number(good)} against {words.number(bad)}. The true risks are "
        f"{words.percent(plan.true_producer_risk, 3)} for the producer and "
        f"{words.percent(plan.true_consumer_risk, 3)} for the consumer."
    )
    rule, chance, length = canvas.panels(1, 3)
    _boundaries(canvas, rule, plan)
    rows = plan.operating_characteristic
    means = [row.mean for row in rows]
    canvas.key(chance.plot(means, [row.accept_probability for row in rows], color=ACCENT)[0], "Exact")
    (line,) = chance.plot(means, [row.wald_accept_probability for row in rows], color=INK, lw=1, ls="--")
    canvas.key(line, "Wald's approximation")
    _chances(chance, "Accepts")
    length.plot(means, [row.expected_time for row in rows], color=ACCENT)
    length.plot(means, [row.wald_expected_time for row in rows], color=INK, lw=1, ls="--")
    canvas.key(length.axhline(plan.fixed_test.total_time, color=WARM, lw=1.2, ls="-."), "Length of a fixed test")
    length.set_ylim(0, 1.08 * length.get_ylim()[1])
    y_axis(length, "Mean total time")
    for axes in (chance, length):
        x_axis(axes, canvas.label("True mean life", is_time=True, log=True), means[0], means[-1], log=True)
        for mean in (bad, good):
            axes.axvline(mean, color=MUTED, lw=0.9, ls=":")
    canvas.notes.append(
        f"It ends by {plan.truncation.failures:,} failures or a total time of "
        f"{words.number(plan.truncation.total_time)}. The dotted lines mark the two means."
    )


def _boundaries(canvas: Canvas, axes: Axes, plan: SequentialPlan) -> None:
    """Each number of failures is a strip, in which the test accepts to the right and rejects to the left."""
    progress, (most, longest) = plan.progress, (plan.truncation.failures, plan.truncation.total_time)
    right = 1.08 * max(longest, progress.total_time if progress else 0.0)
    top = max(most, progress.failures if progress else 0) * 1.05 + 0.5
    strips = np.append(np.arange(most + 1) - 0.5, top)
    accepts = [row.accept_time or right for row in plan.boundaries] + [right]
    rejects = [row.reject_time or 0.0 for row in plan.boundaries[:-1]] + [right] * 2
    canvas.key(axes.fill_betweenx(strips, accepts, right, step="post", color=BAND, lw=0), "Accept")
    canvas.key(axes.fill_betweenx(strips, 0, rejects, step="post", color=_WARM_BAND, lw=0), "Reject")
    if progress is not None:
        if plan.failure_times is not None:
            path = [0.0, *plan.failure_times[: progress.failures], progress.total_time]
            axes.step(path, [*range(progress.failures + 1), progress.failures], where="post", color=INK, lw=1.4)
        canvas.key(axes.plot(progress.total_time, progress.failures, "o", color=INK, ms=5)[0], "This test")
    axes.set_ylim(-0.5, top)
    y_axis(axes, "Failures", whole=True)
    x_axis(axes, canvas.label("Total time on test", is_time=True), 0.0, right, ticks=5)


def _chances(axes: Axes, label: str) -> None:
    axes.set_ylim(0, 1.04)
    y_axis(axes, label, shares=True)
