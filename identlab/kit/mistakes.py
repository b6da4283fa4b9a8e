"""A mistake in a plant file, and the words for where it is."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from identlab.plant.user_code import suggest
from specs.errors import IdentlabError

_LONGEST_EXCERPT = 40


class Mistake(ValueError):
    """`place` leads to it from the outside in, as in `reader 'gate'`, `tags #2`, `at`."""

    def __init__(self, text: str, *place: str) -> None:
        super().__init__(text)
        self.place = place


@contextmanager
def located(*place: str) -> Iterator[None]:
    """Blame this place in the file for what is refused within."""
    try:
        yield
    except Mistake as inner:
        raise Mistake(str(inner), *place, *inner.place) from inner
    except (ValueError, IdentlabError) as error:
        raise Mistake(str(error), *place) from error


def entry(key: str, index: int, name: object = None) -> str:
    """One table of a list: by its name if it has one, or else by its number."""
    return f"{key} {shown(name)}" if name and isinstance(name, str) else f"{key} #{index + 1}"


def shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = text if len(text) <= _LONGEST_EXCERPT else f"{text[:_LONGEST_EXCERPT]}..."
    return f"'{text}'" if isinstance(value, str) else text


def unknown(noun: str, word: object, known: Collection[str]) -> str:
    """That there is no such thing, with the nearest spelling or else all of them."""
    remedy = suggest(str(word)[:_LONGEST_EXCERPT], known) or f"choose from {', '.join(known)}"
    return f"there is no {noun} {shown(word)}; {remedy if known else 'add it, or delete this key'}"
