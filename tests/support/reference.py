"""The exponential likelihood straight from its definition, in 120 digits. It shares no code with the product."""

from mpmath import MPContext

mp = MPContext()
mp.dps = 120


class Reference:
    """`clock` maps a time to the scale on which life is exponential."""

    def __init__(self, data, clock=lambda time: time, counts=None):
        self.data, self.clock = data, clock
        self.counts = [int(count) for count in (data.counts if counts is None else counts)]
        columns = zip(data.lower, data.upper, data.left_truncation, data.right_truncation, strict=True)
        self.rows = [
            (count, *(clock(mp.mpf(float(time))) for time in times))
            for count, times in zip(self.counts, columns, strict=True)
            if count
        ]

    def value(self, rate):
        total = mp.zero
        for count, lower, upper, opens, closes in self.rows:
            seen = mp.log(rate) - rate * lower if lower == upper else _log_chance(rate, lower, upper)
            total += count * (seen - _log_chance(rate, opens, closes))
        return total

    def score(self, rate):
        return mp.fsum(w * (_mean(rate, a, b) - _mean(rate, low, high)) for w, low, high, a, b in self.rows)

    def rate(self, near):
        return root(self.score, near)

    def log_rate_error(self, rate):
        step = mp.mpf(10) ** -20
        return (-rate * (self.score(rate * (1 + step)) - self.score(rate * (1 - step))) / (2 * step)) ** -0.5

    def rate_at_fall(self, peak, fall, near):
        top = self.value(peak)
        return root(lambda rate: top - self.value(rate) - fall, near)

    def jackknife(self, near, parameter=lambda rate: 1 / rate):
        """The jackknife's bias and standard error, by refitting without one unit of each row."""
        whole = self.rate(near)
        refits = []
        for row, count in enumerate(self.counts):
            if count:
                rest = Reference(self.data, self.clock, [n - (i == row) for i, n in enumerate(self.counts)])
                refits.append((count, parameter(rest.rate(whole))))
        units = sum(self.counts)
        mean = mp.fsum(count * value for count, value in refits) / units
        spread = mp.fsum(count * (value - mean) ** 2 for count, value in refits)
        return float((units - 1) * (mean - parameter(whole))), float(mp.sqrt(spread * (units - 1) / units))


def root(function, near):
    """The sign change closest to `near`, which only says where to start looking."""
    near, width = mp.mpf(near), mp.mpf(10) ** -8
    while function(near * mp.exp(-width)) * function(near * mp.exp(width)) > 0:
        width *= 10 if width < 0.05 else 2
        assert width < 100, "The function does not change sign."
    scale = abs(function(near * mp.exp(width))) / width
    found = mp.findroot(
        lambda x: function(near * mp.exp(x)) / scale, (-width, width), "pegasus", tol=1e-60, maxsteps=200
    )
    return near * mp.exp(found)


def normal_fall(probability):
    """Half the square of the normal quantile."""
    return mp.erfinv(2 * mp.mpf(probability) - 1) ** 2


def _log_chance(rate, start, end):
    return -rate * start + (0 if end == mp.inf else mp.log(-mp.expm1(-rate * (end - start))))


def _mean(rate, start, end):
    if start == end:
        return start
    return start + 1 / rate - (0 if end == mp.inf else (end - start) / mp.expm1(rate * (end - start)))
