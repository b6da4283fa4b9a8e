import json
from xml.etree import ElementTree

import pytest
import typer

from identlab import IdentlabError
from identlab.checks.report import Case, Verdict
from identlab.cli.reporting import Reporting

NASTY = "<script>\x1b[2J\x00\ud800&"
CASES = [
    Case("a.1", "passes", Verdict.PASS, log=["--> 01"]),
    Case("a.2", "is advice", Verdict.WARN, NASTY, "1", NASTY, [NASTY], "identlab again"),
    Case("a.3", "needs a tag", Verdict.SKIP, "no tag"),
    Case("a.4", "is assumed", Verdict.INFO, "it was so"),
]


def test_a_warning_fails_only_a_strict_check(capsys):
    Reporting().report("title", CASES)
    out = capsys.readouterr().out
    assert out.endswith("PASSED: 1 pass, 1 warn, 1 skip, 1 info\n")
    assert "actual:   <script><1B>[2J<00><D800>&" in out
    assert "repeat:   identlab again" in out
    with pytest.raises(typer.Exit):
        Reporting(strict=True, as_json=True).report("title", CASES)
    result = json.loads(capsys.readouterr().out)
    assert (result["passed"], result["cases"][1]["verdict"]) == (False, "fail")


def test_files_keep_text_as_text(tmp_path):
    junit, html = tmp_path / "r.xml", tmp_path / "r.html"
    with pytest.raises(typer.Exit):
        Reporting(strict=True, junit=junit, html=html).report(NASTY, CASES)
    suite = ElementTree.parse(junit).find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["4", "1", "1"]
    assert suite.find("testcase/failure").get("message").startswith("<script><1B>")
    page = html.read_text("utf-8")
    assert page.count("</b> <code>") == page.count("</code> ") == len(CASES)
    assert "<script" not in page
    assert "<pre>--&gt; 01</pre>" in page


def test_a_long_log_is_cut_on_the_console_alone(capsys):
    Reporting().report("title", [Case("a", "", Verdict.WARN, log=list(map(str, range(100))))])
    assert "(40 lines; --html has them all)" in capsys.readouterr().out


def test_a_bad_path_is_refused_before_the_work(tmp_path):
    with pytest.raises(IdentlabError, match="folder that exists"):
        Reporting(html=tmp_path / "no" / "r.html").report("title", map(pytest.fail, ["ran"]))


def test_the_end_names_what_has_failed_and_does_not_pass_a_check_of_nothing(capsys):
    with pytest.raises(typer.Exit):
        Reporting(strict=True).report("title", CASES)
    assert "FAIL above: a.2\nFAILED: " in capsys.readouterr().out
    Reporting().report("title", CASES[2:3])
    assert capsys.readouterr().out.endswith("NOT JUDGED: 1 skip\n")
