"""The page in headless Chromium, used with mouse and keys."""

import shutil

import pytest

from identlab.cli import main
from tests.identlab.scope.traces import hostile_trace, pins, version_trace, write_trace

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "msedge")
FLAGS = ["--disable-gpu", "--disable-quic"]  # Playwright turns off background networking itself


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("needs Chromium, Chrome or Edge on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def show(browser):
    """Opens the page of a trace. It must load nothing else, and complain of nothing."""
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    complaints, requests, opened = [], [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))

    def run(trace):
        assert main(["report", str(trace)]) == 0
        opened.append(trace.with_suffix(".html").as_uri())
        page.goto(opened[-1])
        settle(page)
        return page

    yield run
    page.close()
    assert (complaints, requests) == ([], opened)


@pytest.fixture
def page(show, tmp_path):
    return show(version_trace(tmp_path / "gate.jsonl"))


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def label(page, name):
    return page.locator(".label").filter(has=page.get_by_text(name, exact=True))


def in_view(page):
    settle(page)
    return page.evaluate("[view.from / 1e6, view.to / 1e6]")


def point(page, lane, ms):
    start, end = in_view(page)
    plot, box = page.locator("#plot").bounding_box(), label(page, lane).bounding_box()
    return plot["x"] + plot["width"] * (ms - start) / (end - start), box["y"] + box["height"] / 2


def pixel(page, lane, ms):
    read = """([x, y]) => {
        const plot = document.getElementById("plot"), box = plot.getBoundingClientRect();
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(plot, Math.floor(box.x - x), Math.floor(box.y - y));
        return [...copy.getImageData(0, 0, 1, 1).data];
    }"""
    return page.evaluate(read, list(point(page, lane, ms)))


def texts(page):
    settle(page)
    return page.locator(".row .text").all_text_contents()


def test_lanes_are_filled_while_they_are_true(page):
    times = (33, 47, 67, 107, 133)
    expected = {"execute": "01110", "busy": "01100", "done": "00010", "data flag": "00100"}
    for lane, levels in expected.items():
        assert "".join(str(int(pixel(page, lane, ms)[3] > 0)) for ms in times) == levels


def test_it_opens_at_the_broken_rule_and_finds_it_again(page):
    selected = page.locator(".row.selected")
    expect(selected).to_contain_text("answer-length")
    expect(label(page, "error")).to_contain_text("MAILBOX_LENGTH")
    expect(page.locator("#detail")).to_contain_text("A fragment has at most 13 bytes.")
    page.fill("#search", "VER")
    page.locator(".row").first.click()
    red, green, _, alpha = pixel(page, "done", 220)
    assert alpha > 0
    assert red > 1.5 * green
    page.keyboard.press("n")
    expect(selected).to_contain_text("answer-length")
    expect(selected).to_be_in_viewport()


def test_a_click_on_an_edge_selects_the_telegram_that_carried_it(page):
    selected = page.locator(".row.selected")
    page.mouse.click(*point(page, "E", 70.5))
    expect(page.locator("#cursor")).to_have_text("0.070000 s")
    expect(selected).to_contain_text("Data_Exchange: data flag set, E 2, L 6")
    expect(selected).to_be_in_viewport()
    page.mouse.click(*point(page, "R", 70))
    expect(selected).to_contain_text("Data_Exchange: R 3, S 1")
    expect(selected.locator("mark")).to_have_text(["03"])
    page.mouse.click(*point(page, "done", 90))
    expect(selected).to_contain_text("status OK")
    page.keyboard.down("Shift")
    page.mouse.click(*point(page, "execute", 120))
    expect(page.locator("#cursor")).to_contain_text("Δ 30 ms")


def test_a_mailbox_line_leads_to_its_fragments(page):
    page.mouse.click(*point(page, "answers", 57))
    expect(page.locator(".row.selected")).to_contain_text("AEG ID - PFB V1.26 [2 fragments]")
    expect(page.locator(".row.fragment")).to_have_count(2)
    page.locator("#detail button").first.click()
    expect(page.locator(".row.selected")).to_contain_text("E 1, L 13")


def test_a_click_on_a_row_moves_the_cursor_into_view(page):
    for _ in range(4):
        page.click("#zoom-in")
    page.fill("#search", "tag 001F")
    page.locator(".row", has_text="tag 001F").click()
    expect(page.locator("#cursor")).to_have_text("0.055000 s")
    expect(label(page, "tag present")).to_contain_text("001F37BD92")
    expect(label(page, "R").locator(".value")).to_have_text("1")
    start, end = in_view(page)
    assert start < 55 < end < 70


def test_zoom_and_pan(page):
    whole = in_view(page)
    x, y = point(page, "busy", 100)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    expect(page.locator("#range")).not_to_contain_text(f"{whole[1] - whole[0]:.0f}.")
    start, end = in_view(page)
    assert end - start == pytest.approx((whole[1] - whole[0]) / 4)
    assert point(page, "busy", 100)[0] == pytest.approx(x, abs=4)
    page.mouse.down()
    page.mouse.move(x - 200, y)
    page.mouse.up()
    assert point(page, "busy", 100)[0] == pytest.approx(x - 200, abs=4)
    page.locator("#overview").click(position={"x": 1, "y": 5})
    assert in_view(page)[0] == whole[0]
    page.keyboard.press("-")
    assert in_view(page)[1] == pytest.approx(sum(whole) / 2, abs=60)
    page.keyboard.press("0")
    assert in_view(page) == pytest.approx(whole)


def test_filters(page):
    page.fill("#search", "56 31 2e 32 38")
    assert [text[:13] for text in texts(page)][:3] == [
        "8 > 2 Data_Ex",
        "station 8: AE",
        "inputs: data ",
    ]
    page.fill("#search", "a9 v1.28")
    assert texts(page) == ["station 8: AEG ID - A9 /PFB V1.28 [2 fragments]"]
    page.get_by_role("button", name="mailbox lines").click()
    assert texts(page) == []
    page.fill("#search", "")
    page.select_option("#source", "gate.K1Version")
    assert [text[:9] for text in texts(page)] == [f"execute {bit}" for bit in "011011"]
    expect(page.locator(".heading")).to_have_count(1)


def test_foreign_text_stays_text(show, tmp_path):
    page = show(hostile_trace(tmp_path / "a&lt;b.jsonl"))
    spelled = "</script><!-- <img src=x onerror=alert(1)> $end <1B>[2J<LF><D800> ${data} Tür"
    page.locator(".row.note").click()
    assert spelled in texts(page)
    expect(page.locator("#detail")).to_contain_text(spelled)
    expect(page.locator(".heading").first).to_contain_text(spelled)
    expect(page.locator("h1")).to_have_text("a&lt;b.jsonl")
    expect(page.locator("img")).to_have_count(0)


def test_only_what_is_in_sight_of_a_big_trace_is_in_the_page(show, tmp_path):
    records = (pins(ms, False, "IDLE", f"block {ms % 500}") for ms in range(5000))
    page = show(write_trace(tmp_path / "t.jsonl", *records))
    page.keyboard.press("End")
    expect(page.locator(".row.selected")).to_contain_text("4.999000")
    expect(page.locator(".row.selected")).to_be_in_viewport()
    page.locator(".row.selected").click()
    heading = page.locator(".heading", has_text="block 499")
    expect(heading).to_be_in_viewport()
    assert page.locator(".row, .label").count() < 60
    heading.click()
    expect(heading).to_contain_text("▸")


def test_a_cut_off_and_an_empty_trace_say_so(show, tmp_path):
    trace = write_trace(tmp_path / "t.jsonl")
    page = show(trace)
    expect(page.get_by_text("This trace has no records")).to_be_visible()
    expect(page.locator("#cut-off")).to_be_hidden()
    write_trace(trace, pins(0, True, "BUSY"), pins(1, True, "OK"))
    trace.write_bytes(trace.read_bytes()[:-9])
    assert texts(show(trace)) == ["execute 1, status BUSY"]
    expect(page.locator("#cut-off")).to_be_visible()
