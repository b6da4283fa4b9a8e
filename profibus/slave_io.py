"""A slave's inputs and outputs, and what Clear, Sync and Freeze do to them."""

from typing import Protocol

from specs.dp import Control, Diag


class Application(Protocol):
    """The device behind a slave. In each exchange its inputs are read first."""

    def read_inputs(self) -> bytes: ...

    def write_outputs(self, outputs: bytes) -> None: ...


class SlaveIo:
    def __init__(self, application: Application, output_size: int) -> None:
        self._application = application
        self._zeros = bytes(output_size)
        self.reset()

    def reset(self) -> None:
        self.outputs = self._zeros  # as the application has them
        self._received = self._zeros
        self.cleared = self._synced = False
        self._is_current = False  # the application has the master's last outputs
        self._frozen: bytes | None = None

    @property
    def modes(self) -> Diag:
        frozen = self._frozen is not None
        return Diag(Diag.SYNC_MODE * self._synced | Diag.FREEZE_MODE * frozen)

    @property
    def is_transparent(self) -> bool:
        direct = not (self.cleared or self._synced) and self._frozen is None
        return direct and self._is_current

    def read_inputs(self) -> bytes:
        return self._application.read_inputs() if self._frozen is None else self._frozen

    def write_outputs(self, outputs: bytes) -> None:
        self._received = self._zeros if self.cleared else outputs
        self._is_current = not self.cleared
        if not self._synced:
            self._apply()

    def fail_safe(self) -> None:
        self._received, self._is_current = self._zeros, False
        self._apply()

    def control(self, command: Control) -> None:
        was_cleared, self.cleared = self.cleared, Control.CLEAR in command
        if self.cleared and not was_cleared:
            self.fail_safe()
        if command & (Control.SYNC | Control.UNSYNC):
            self._synced = Control.UNSYNC not in command
            self._apply()
        if Control.UNFREEZE in command:
            self._frozen = None
        elif Control.FREEZE in command:
            self._frozen = self._application.read_inputs()

    def _apply(self) -> None:
        self.outputs = self._received
        self._application.write_outputs(self.outputs)
