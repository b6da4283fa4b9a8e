"""One run: find the device, save it, check it, and put it back whatever happens."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from identlab.checks.device.backup import Backup
from identlab.checks.device.checks import Check, Mismatch, Skip
from identlab.checks.device.probe import Contents, Probe
from identlab.checks.report import Case, Verdict
from specs.status import Failure, Status

_TRIES_WHEN_STALLED = 3
_PORT_RETURNS_MS = 3000
_RESTORED = "The device is as it was found"


class Run:
    """`repeat` gives the command that runs a check again. `stopped` is asked between checks."""

    def __init__(
        self,
        device: str,
        probe: Probe,
        *,
        backup: Path | None = None,
        repeat: Callable[[Check], str] = lambda _: "",
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self.failure: Failure | None = None  # the device was lost, or could not be put back
        self._device = device
        self._probe = probe
        self._wanted_file = backup
        self._file: Path | None = None
        self._repeat = repeat
        self._stopped = stopped

    def cases(self, checks: Sequence[Check]) -> Generator[Case, None, None]:
        """Raises Failure if there is no device. Close it, so that the device is put back."""
        probe, contents = self._probe, None
        try:
            found = probe.find()
            contents = probe.save()
            if contents is not None and probe.target.allow_writes:
                backup = Backup(self._device, probe.target.address, contents)
                self._file = backup.write(self._wanted_file)
                found += f"; its contents are saved in {self._file}"
            yield Case("run/found", "The device answers", Verdict.INFO, found, log=probe.log.take())
            yield from self._check_all(checks)
        finally:
            restored = None if contents is None else self._restore(contents)
            self._close()
        if restored:
            yield restored
        if self._stopped():
            raise KeyboardInterrupt

    def restore(self, backup: Backup, file: Path) -> Generator[Case, None, None]:
        """In place of `cases`, after a run that was killed."""
        self._file = file
        restored = self._restore(backup.contents)
        self._close()
        yield restored

    def _check_all(self, checks: Sequence[Check]) -> Iterator[Case]:
        for check in checks:
            if self._stopped():
                return
            if self.failure is not None:
                yield Case(check.id, check.title, Verdict.SKIP, "the device was lost")
            elif check.writes and not self._probe.target.allow_writes:
                yield Case(check.id, check.title, Verdict.SKIP, "it needs --allow-writes")
            else:
                yield from self._check(check)

    def _check(self, check: Check) -> Iterator[Case]:
        probe = self._probe
        for _ in range(_TRIES_WHEN_STALLED):
            probe.tap.stalled = False
            case, in_step = self._attempt(check)
            excused = case.verdict is Verdict.FAIL and probe.tap.stalled
            try:
                if not in_step:
                    probe.recover()
            except Failure as failure:
                self.failure = failure
                yield case
                title = "The device stays within reach"
                yield Case("run/lost", title, Verdict.FAIL, failure.message, log=probe.log.take())
                return
            probe.log.take()
            if not excused:
                break
        yield case

    def _attempt(self, check: Check) -> tuple[Case, bool]:
        """Also says whether the device is known to be in step."""
        probe = self._probe
        probe.judged, in_step = ("", ""), True
        try:
            probe.prepare()
            remark = check.body(probe)
            if surplus := probe.surplus():
                raise Mismatch("nothing more", probe.spell(surplus), "bytes follow the last answer")
            verdict, message = Verdict.INFO if remark else Verdict.PASS, remark or ""
            if check.assumed:
                verdict, message = Verdict.INFO, remark or "the manual is silent; it is as assumed"
        except Skip as reason:
            verdict, message, probe.judged = Verdict.SKIP, str(reason), ("", "")
        except Mismatch as wrong:
            verdict, message, in_step = Verdict.FAIL, wrong.hint, False
            probe.judged = wrong.expected, wrong.actual
        except Failure as failure:
            verdict, message, in_step = Verdict.FAIL, failure.message, False
            probe.judged = ("", "")
        if check.assumed and verdict is Verdict.FAIL:
            verdict, message = Verdict.INFO, "the manual is silent; it is not as assumed"
        log, repeat = probe.log.take(), self._repeat(check)
        return Case(check.id, check.title, verdict, message, *probe.judged, log, repeat), in_step

    def _restore(self, contents: Contents) -> Case:
        probe, cause = self._probe, None
        for _ in range(2):
            try:
                probe.tap.wait_for_port(_PORT_RETURNS_MS)
                probe.restore(contents)
                return Case("run/restore", _RESTORED, Verdict.PASS, log=probe.log.take())
            except (Failure, Mismatch) as error:
                cause = error
        remedy = "switch it off and on, which brings back its stored parameters"
        if self._file is not None:
            remedy = f"its old contents are in {self._file}: run again with --restore and that file"
        message = f"THE DEVICE IS NOT RESTORED ({cause}); {remedy}"
        self.failure = Failure(Status.VERIFY_FAILED, message)
        return Case("run/restore", _RESTORED, Verdict.FAIL, message, log=probe.log.take())

    def _close(self) -> None:
        with suppress(Failure, Mismatch):
            self._probe.close()
