"""The answers that the modules of a line still owe. Only its size tells one from another."""

from dataclasses import dataclass

from specs.easyident import Request
from specs.easyident_tables import GET_VERSION, GLOBAL, MODULE_TYPE

_MOST_COPIES = 16  # of one size in a row; no module keeps more requests
_MOST_RIVALS = 5


@dataclass(eq=False)
class _Debt:
    request: Request
    call: object
    until: int  # for so long, it may also turn up while another module is asked


class Debts:
    def __init__(self) -> None:
        self._owed: dict[int, list[_Debt]] = {}  # by address, oldest first
        self._shared: set[_Debt] = set()  # which another module may have taken over

    def add(self, request: Request, call: object, until: int) -> None:
        owed = self._owed.setdefault(request.address, [])
        sizes = [each.request.returned_size for each in owed[-_MOST_COPIES:]]
        if sizes == [request.returned_size] * _MOST_COPIES:
            del owed[-_MOST_COPIES]
        owed.append(_Debt(request, call, until))

    def sizes(self, address: int, *, but_for: object = Ellipsis) -> list[int]:
        owed = self._owed.get(address, ())
        return [each.request.returned_size for each in owed if each.call is not but_for]

    def any_young(self, now: int, but_for: Request) -> bool:
        """Whether anything else may be on its way."""
        return any(each.request != but_for for each in self._young(now))

    def owes_longer(self, request: Request, now: int) -> bool:
        owed = self._owed.get(request.address, ())
        sizes = (each.request.returned_size for each in owed if each.call and now < each.until)
        return max(sizes, default=0) > request.returned_size

    def rivals(self, request: Request, data: bytes, now: int) -> int:
        """How many answers from elsewhere could be the one that has just come."""
        rivals = {
            each
            for each in self._young(now)
            if (each.request.address != request.address or each in self._shared)
            and each.request.returned_size == request.returned_size
            and (each.request.command is not GET_VERSION or data[0] == MODULE_TYPE)
            and (each.request.address != GLOBAL or each.request != request)
        }
        self._shared = {each for each in self._shared | rivals if now < each.until}
        return min(len(rivals), _MOST_RIVALS)

    def discount(self, request: Request, now: int) -> None:
        """Something as long as its answer has come. Only this module has to fear one more."""
        owed = self._owed.get(request.address, ())
        alike = (each for each in owed if each.request.returned_size == request.returned_size)
        if debt := next((each for each in alike if now < each.until), None):
            debt.until = now

    def settle(self, request: Request, answers: int) -> None:
        """The module has given so many answers of this size. All older debts are void."""
        owed, size = self._owed[request.address], request.returned_size
        del owed[: self.sizes(request.address).index(size)]
        while owed and answers and owed[0].request.returned_size == size:
            del owed[0]
            answers -= 1
        if not owed:
            del self._owed[request.address]

    def _young(self, now: int) -> set[_Debt]:
        owed = (each for debts in self._owed.values() for each in debts)
        return {each for each in (*owed, *self._shared) if now < each.until}
