"""Questions whose choices say what each will do."""

from collections.abc import Mapping

from fieldlife.reading.errors import FileError, question, quoted


def choice(cause: str, parameter: str, effects: Mapping[str, str], *, otherwise: str = "") -> FileError:
    """Each effect goes on from its value, as in `"true" to take the rise along each row`.

    `otherwise` describes any answer that is not among the choices.
    """
    ways = [f"{quoted(value)} {effect}" for value, effect in effects.items()] + [otherwise] * bool(otherwise)
    return question(cause, parameter, effects, to=", or to ".join(ways))
