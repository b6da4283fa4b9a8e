"""Remakes images/scope.png. Needs the `test` extra, and Chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from fb_blocks import K1Version
from identlab import Plant
from identlab.cli import main

PICTURE = Path(__file__).parent / "images" / "scope.png"


def record(trace: Path) -> None:
    with Plant(trace=trace) as plant:
        gate = plant.add_k1_pfb(name="gate")
        gate.device.present("001F37BD92", at_ms=55, for_ms=70)
        version = K1Version(gate.channel)
        plant.add_program(lambda: version(execute=40 <= plant.now_ms < 120))
        plant.run_for(140)


def photograph(page_file: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": 1300, "height": 750})
        page.goto(page_file.as_uri())
        for kind in ("images", "pins"):
            page.get_by_role("button", name=kind).click()
        page.locator("#list").evaluate("list => list.scrollTop = list.scrollHeight")
        page.locator(".row.mailbox").last.click()
        page.mouse.move(0, 0)
        page.wait_for_selector(".row.selected")
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "gate.jsonl")
        record(trace)
        main(["report", str(trace), "--from", "30ms"])
        photograph(trace.with_suffix(".html"))
