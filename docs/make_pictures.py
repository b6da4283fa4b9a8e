"""Remakes the images: python -m docs.make_pictures. Needs the `test` extra, and Chromium."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from fb_blocks import K1Version
from identlab import Plant
from identlab.cli import main
from tests import test_tutorial as tutorial

IMAGES = Path(__file__).parent / "images"


@contextmanager
def photograph(report: Path, name: str, width: int, height: int) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.goto(report.as_uri())
        yield page
        page.screenshot(path=IMAGES / name)


def picture_scope(folder: Path) -> None:
    trace = folder / "gate.jsonl"
    with Plant(trace=trace) as plant:
        gate = plant.add_k1_pfb(name="gate")
        gate.device.present("001F37BD92", at_ms=55, for_ms=70)
        version = K1Version(gate.channel)
        plant.add_program(lambda: version(execute=40 <= plant.now_ms < 120))
        plant.run_for(140)
    main(["report", str(trace), "--from", "30ms"])
    with photograph(trace.with_suffix(".html"), "scope.png", 1300, 750) as page:
        for kind in ("images", "pins"):
            page.get_by_role("button", name=kind).click()
        page.locator("#list").evaluate("list => list.scrollTop = list.scrollHeight")
        page.locator(".row.mailbox").last.click()
        page.mouse.move(0, 0)
        page.wait_for_selector(".row.selected")


def picture_tutorial(folder: Path) -> None:
    tutorial.test_every_step(folder)
    with photograph(folder / "trace.html", "tutorial-old-data.png", 1280, 800) as page:
        page.wait_for_selector(".row")


if __name__ == "__main__":
    for picture in (picture_scope, picture_tutorial):
        with tempfile.TemporaryDirectory() as scratch:
            picture(Path(scratch))
