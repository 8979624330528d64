"""The errors that the library raises on purpose."""

Place = tuple[str | int, ...]


class InputError(ValueError):
    """Input that cannot be used.

    `place` is the path to the value at fault, such as `("failures", 2)`, and `detail` says what to do. `code` is the
    kind of fault, as a word that does not change between releases.
    """

    def __init__(self, place: Place, detail: str, code: str = "invalid_value") -> None:
        super().__init__(place, detail)
        self.place = place
        self.detail = detail
        self.code = code

    def __str__(self) -> str:
        return f"{'/'.join(map(str, self.place))}: {self.detail}" if self.place else self.detail

    def within(self, *outer: str | int) -> "InputError":
        """The same error, as seen from the object that holds the input."""
        return InputError((*outer, *self.place), self.detail, self.code)


class ConvergenceError(ArithmeticError):
    """A solver ran out of steps. Its last step is never passed off as an answer."""
