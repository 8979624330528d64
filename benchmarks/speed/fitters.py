"""Each fitter, as a function from a case to a call that fits it, or to None if it cannot.

Whatever a peer needs done to the arrays is done here, outside the timing. A call returns mu and sigma of log life.
"""

import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import fieldlife


def _standard(distribution, first, second=1.0):
    """From a scale and shape, or for the lognormal from mu and sigma."""
    return (first, second) if distribution == "lognormal" else (np.log(first), 1 / second)


def ours(case):
    """From raw arrays: validation, the existence check, the estimates and their standard errors."""

    def call():
        estimates = list(fieldlife.fit(case.build(), case.distribution).estimates.values())
        return _standard(case.distribution, *estimates[: 1 if case.distribution == "exponential" else 2])

    return call


def surpyval(case):
    import surpyval

    fitter = {"exponential": surpyval.Exponential, "weibull": surpyval.Weibull, "lognormal": surpyval.LogNormal}
    survived = np.isinf(case.upper)
    if case.is_right_censored:
        options = {"x": case.lower, "c": survived.astype(int)}
    else:
        flags = np.where(survived, 1, np.where(case.lower == 0, -1, 2))
        ends = np.where(flags == -1, case.upper, case.lower), np.where(survived, case.lower, case.upper)
        options = {"x": np.column_stack(ends), "c": flags, "n": case.counts, "tr": case.right_truncation}

    def call():
        values = fitter[case.distribution].fit(**options).params
        return _standard(case.distribution, *(1 / values if case.distribution == "exponential" else values))

    return call


def lifelines(case):
    import lifelines

    if case.right_truncation is not None:
        return None
    names = {"exponential": "ExponentialFitter", "weibull": "WeibullFitter", "lognormal": "LogNormalFitter"}
    fitter, failed, exact_or_right = (
        getattr(lifelines, names[case.distribution]),
        case.upper < np.inf,
        case.is_right_censored,
    )
    # From its own start it stays at a mean of 1 on the grouped case.
    start = np.array([case.lower.mean()]) if case.distribution == "exponential" else None

    def call():
        if exact_or_right:
            fitted = fitter().fit(case.lower, failed)
        else:
            fitted = fitter().fit_interval_censoring(case.lower, case.upper, weights=case.counts, initial_point=start)
        return _standard(case.distribution, *fitted.params_)

    return call


def reliability(case):
    from reliability import Fitters

    if not case.is_right_censored:
        return None
    failed = case.upper < np.inf
    options = {"failures": case.lower[failed], "right_censored": case.lower[~failed]}
    options |= {"show_probability_plot": False, "print_results": False}

    def call():
        if case.distribution == "lognormal":
            fitted = Fitters.Fit_Lognormal_2P(**options)
            return fitted.mu, fitted.sigma
        fitted = Fitters.Fit_Weibull_2P(**options)
        return _standard("weibull", fitted.alpha, fitted.beta)

    return call


def scipy(case):
    from scipy import stats

    if case.right_truncation is not None:
        return None
    family = {"exponential": stats.expon, "weibull": stats.weibull_min, "lognormal": stats.lognorm}[case.distribution]
    lower, upper = (np.repeat(ends, 1 if case.counts is None else case.counts) for ends in (case.lower, case.upper))

    def call():
        *shape, _, scale = family.fit(stats.CensoredData.interval_censored(lower, upper), floc=0)
        return (np.log(scale), shape[0]) if case.distribution == "lognormal" else _standard("weibull", scale, *shape)

    return call


PYTHON_PEERS = {"SurPyval": surpyval, "lifelines": lifelines, "reliability": reliability, "scipy.stats": scipy}


@contextmanager
def survreg():
    """A function from a case and a number of repeats to R's own CPU seconds a fit and its answer; or None."""
    if not shutil.which("Rscript"):
        yield None
        return
    command = ["Rscript", str(Path(__file__).with_name("survreg.R"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, **pipes) as process:

        def time_fit(case, repeats):
            path = Path(folder) / "case"
            counts = np.ones(case.lower.size) if case.counts is None else case.counts
            np.concatenate((case.lower, case.upper, counts)).tofile(path)
            print(path, case.lower.size, case.distribution, repeats, sep="\t", file=process.stdin, flush=True)
            seconds, *answer = map(float, process.stdout.readline().split())
            return seconds, answer

        yield time_fit
