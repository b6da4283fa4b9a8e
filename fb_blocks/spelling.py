"""Python lets a program assign to any name, so a misspelt pin would simply do nothing."""

import sys


class Spelt:
    """Refuses a new attribute whose name is nearly that of an old one, and takes any other."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in self.__dict__ or name[:1] == "_" or hasattr(type(self), name)):
            self._refuse_slip(name)
        object.__setattr__(self, name, value)

    def _refuse_slip(self, name: str) -> None:
        frame = sys._getframe(1)
        while frame.f_back and frame.f_code.co_name == "__setattr__":
            frame = frame.f_back
        if frame.f_locals.get("self") is self:
            return  # the object's own code is making its attributes
        known = (each for each in (*self.__dict__, *dir(type(self))) if each[:1] != "_")
        own = self.__dict__.setdefault("_added", set())
        if meant := next((each for each in known if each not in own and is_slip(name, each)), None):
            raise AttributeError(
                f"{type(self).__name__} has no {name}; did you mean {meant}? "
                "Give a value of your own a name that differs more"
            )
        own.add(name)


def is_slip(typed: str, real: str) -> bool:
    """`excute`, `Execute`, `timeoutMs` and `timeout`, but neither `zone` nor `command2`."""
    plain, wanted = (name.lower().replace("_", "") for name in (typed, real))
    if plain in (wanted, real.lower().rpartition("_")[0].replace("_", "")):
        return True
    if plain.removeprefix(wanted).isdigit() or (len(wanted) <= 4 and plain[:1] != wanted[:1]):
        return False
    return _within(plain, wanted, 2 if len(wanted) >= 8 else 1)


def _within(a: str, b: str, slips: int) -> bool:
    """A slip is a letter that is wrong, missing or added, or two that are swapped."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a and b and slips):
        return len(a) + len(b) <= slips
    rests = [(a[1:], b[1:]), (a[1:], b), (a, b[1:])] + [(a[2:], b[2:])] * (a[1::-1] == b[:2])
    return any(_within(*rest, slips - 1) for rest in rests)
