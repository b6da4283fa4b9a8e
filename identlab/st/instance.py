"""A block in Structured Text, as an object that Python calls once per scan."""

from collections.abc import Callable
from typing import Any

from identlab.st.controller import UnknownName
from identlab.st.wiring import Wiring

_attribute = object.__getattribute__


class Instance:
    """Inputs are keywords, and keep their values. Outputs and all other variables are attributes.

    `block["timer.ET"]` reaches any variable by its name in Structured Text. A bytearray that is
    given for a VAR_IN_OUT or a pointer gets what the block has written there.
    """

    def __init__(self, wiring: Wiring, scan_ms: float, clock: Callable[[], float] | None) -> None:
        setters: dict[str, Callable[[Any], None]] = {}
        shared: dict[str, Callable[[], Any]] = {}
        result = wiring.cell("RET_VAL").get if "RET_VAL" in wiring.outputs.values() else None
        cpu, step, now = wiring.controller.cpu, round(scan_ms * 10**6), 0

        def setter(name: str) -> Callable[[Any], None]:
            try:
                key = wiring.key_of(name)
            except UnknownName as error:
                raise TypeError(str(error)) from None
            if wiring.is_open(key):
                setters[name] = lambda value: wiring.reshape(key, value).set(value)
                shared[name] = lambda: wiring.cell(key).data
            else:
                cell = wiring.pin(key)
                setters[name], cell.name = cell.set, name
                shared.update({name: lambda: cell.data} if wiring.is_shared(key) else {})
            return setters[name]

        def call(inputs: dict[str, Any]) -> Any:
            nonlocal now
            for name, value in inputs.items():
                (setters.get(name) or setter(name))(value)
            cpu.now = round(clock() * 10**6) if clock else now
            now += step
            cpu.run(wiring.call)
            for name, read in shared.items():
                if type(value := inputs.get(name)) is bytearray:
                    value[:] = read()[: len(value)]
            return result and result()

        _attribute(self, "__dict__").update(_wiring=wiring, _call=call, _getters={})

    def __call__(self, /, **inputs: Any) -> Any:
        """One scan. Returns the result of a function. Raises RunFault."""
        return _attribute(self, "_call")(inputs)

    def __getitem__(self, path: str) -> Any:
        return self._wiring.cell(path).get()

    def __setitem__(self, path: str, value: object) -> None:
        self._wiring.cell(path).set(value)

    def __getattribute__(self, name: str) -> Any:
        """In place of __getattr__, which is reached only by way of a slow exception."""
        own = _attribute(self, "__dict__")
        if getter := own["_getters"].get(name):
            return getter()
        if name in own or name.startswith("__"):
            return _attribute(self, name)
        try:
            cell = own["_wiring"].cell(name)
        except UnknownName as error:
            raise AttributeError(str(error)) from None
        if not own["_wiring"].may_move(name):
            own["_getters"][name] = cell.get
        return cell.get()

    def __setattr__(self, name: str, value: object) -> None:
        try:
            self[name] = value
        except UnknownName as error:
            raise AttributeError(str(error)) from None

    def __repr__(self) -> str:
        shown = (
            f"{name}={self._wiring.cell(key).get()!r}" for name, key in self._wiring.outputs.items()
        )
        return f"<{self._wiring.unit.name.text}: {', '.join(shown)}>"
