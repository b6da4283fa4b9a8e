"""The plugin as a user meets it: through pytest runs on small projects."""

import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import identlab.plant_file  # noqa: F401 (or pytester would unload it after each run)
from identlab.checks.block import case_ids
from identlab.testing import BEHAVIOURS
from stack.trace import Kind
from stack.trace_file import TraceReader
from tests.support import ROOT, TEMPLATE_FILE

pytest_plugins = ["pytester"]

ONE_RUN_FAILS = """
    @pytest.mark.identlab_campaign(["manual", "slow"], seeds=2, faults={"lose": 0.01})
    def test_it(plant):
        gate = plant.add_k1_pfb()
        plant.run_for(20)
        assert not (plant.seed % 10 == 1 and gate.device.mailbox.behaviour.delay)
"""


@pytest.fixture
def run(pytester, monkeypatch):
    """Saves a test file, if given one, and runs pytest with no plugin but ours."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")

    def run(source=None, *arguments):
        if source is not None:
            pytester.makepyfile(test_a=f"\n    import pytest\n{source}")
        options = ("--strict-markers", "--assert=plain", "-rN", "-p", "identlab.testing.plugin")
        return pytester.runpytest(*arguments, *options)

    return run


def ids(result):
    return re.findall(r"::test_it\[(.*?)\]", result.stdout.str())


def test_importing_it_imports_nothing_else():
    code = (
        "import sys, pytest; before = set(sys.modules); import identlab.testing.plugin;"
        "print(sorted(set(sys.modules) - before))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.strip() == str(
        ["identlab", "identlab._importing", "identlab.testing", "identlab.testing.plugin"]
    )


def test_another_project_keeps_its_names_and_loads_no_more_of_ours(pytester):
    pytester.makeini("[pytest]\nmarkers =\n plant: ours\n campaign: ours")
    pytester.makeconftest("import pytest\n@pytest.fixture\ndef plant(): return 'fern'")
    pytester.makepyfile("""
        import sys, pytest

        @pytest.mark.plant("green")
        @pytest.mark.campaign(seeds="sunflower")
        def test_fern(plant):
            assert plant == "fern"

        def test_fails():
            assert False

        def test_modules():
            ours = ("identlab", "construct", "specs", "stack", "profibus", "fb_blocks")
            loaded = {name for name in sys.modules if name.split(".")[0] in ours}
            assert loaded == {
                "identlab", "identlab._importing", "identlab.testing", "identlab.testing.plugin"
            }
    """)
    result = pytester.runpytest_subprocess("--strict-markers", "-Werror")
    result.assert_outcomes(passed=2, failed=1)
    result.stdout.no_fnmatch_line("*- identlab -*")


def test_an_earlier_plugin_keeps_its_plant(pytester, run):
    pytester.makepyfile(garden="import pytest\n@pytest.fixture\ndef plant(): return 'fern'")
    pytester.syspathinsert()
    source = """
    def test_both(plant, identlab_plant):
        assert (plant, identlab_plant.scan_ms) == ("fern", 10)
    """
    run(source, "-p", "garden").assert_outcomes(passed=1)


def test_each_test_has_a_plant_of_its_own_that_is_closed_and_freed(run):
    source = """
    import gc, weakref
    closed, seen = [], []

    def test_first(plant):
        plant._bench.on_close(lambda: closed.append(True))
        seen.append(weakref.ref(plant))
        plant.scan()

    def test_second(plant):
        gc.collect()
        assert (plant.now_ms, closed, seen[0]()) == (0, [True], None)
    """
    run(source).assert_outcomes(passed=2)


def test_the_marker_sets_the_plant_up(run):
    source = """
    pytestmark = pytest.mark.identlab_plant(scan_ms=2, seed=7)

    def test_file(plant):
        assert (plant.scan_ms, plant.seed) == (2, 7)

    @pytest.mark.identlab_plant(scan_ms=50)
    def test_own(plant):
        assert plant.scan_ms == 50
    """
    run(source).assert_outcomes(passed=2)
    result = run(None, "--identlab-seed=0")
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["run:    seed 0"])


def test_a_campaign_varies_a_plant_file_beside_the_test(pytester, run):
    toml = '[plc]\nscan = "4ms"\n[[reader]]\nname = "gate"\ntype = "k1-pfb"\naddress = 8\n'
    pytester.makefile(".toml", **{"line/plant": toml})
    source = """
    import pytest

    @pytest.mark.identlab_plant("plant.toml")
    @pytest.mark.identlab_campaign("wrapping", seeds=[5], faults={"lose": 0.01})
    def test_it(plant):
        plant.run_for(200)
        assert "fault" in {record.kind for record in plant.trace.records}
        assert (plant.scan_ms, plant.seed, plant.readers["gate"].image.inputs[1]) == (4, 5, 255)
    """
    pytester.makepyfile(**{"line/test_b": source})
    run().assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "seed0-manual seed0-slow seed1-manual seed1-slow"),
        ("--identlab-seeds=1", "seed0-manual seed0-slow seed1-manual seed1-slow"),
        ("--identlab-seeds=3 -k slow", "seed0-slow seed1-slow seed2-slow"),
        ("--identlab-seeds=20 -k seed1-slow", "seed1-slow"),
        ("--identlab-seed=77", "seed77-manual seed77-slow"),
    ],
)
def test_which_runs_a_campaign_has(run, options, expected):
    assert ids(run(ONE_RUN_FAILS, "--collect-only", "-q", *options.split())) == expected.split()


def test_a_bare_campaign_has_every_behaviour_and_our_blocks_pass_it(run):
    source = """
    from fb_blocks import K1ReadTag
    pytestmark = pytest.mark.identlab_campaign

    @pytest.fixture
    def plant(plant):
        plant.add_k1_pfb(name="gate").device.present("001F37BD92")
        return plant

    def test_it(plant):
        assert plant.run_job(K1ReadTag(plant.readers["gate"].channel)).tag == "001F37BD92"

    def test_without_a_plant_runs_once():
        pass
    """
    run(source).assert_outcomes(passed=3 * 8 + 1)


def test_the_manual_lists_the_behaviours_and_no_name_holds_another():
    page = (ROOT / "docs" / "pytest.md").read_text("utf-8")
    table = page[page.index("| behaviour |") :].split("\n\n")[0]
    assert re.findall(r"^\| `(\w+)`", table, re.M) == list(BEHAVIOURS)
    assert [(a, b) for a in BEHAVIOURS for b in BEHAVIOURS if a != b and a in b] == []


def test_own_behaviours_combine_with_other_parameters(run):
    source = """
    from identlab import ReaderBehaviour

    @pytest.mark.parametrize("address", [8, 9])
    @pytest.mark.identlab_campaign({"mine": ReaderBehaviour(first_e=9)}, seeds=[17])
    def test_it(identlab_plant, address):
        gate = identlab_plant.add_k1_pfb(address)
        identlab_plant.run_for(30)
        assert gate.image.inputs[1] == 9
    """
    result = run(source, "-v")
    result.assert_outcomes(passed=2)
    assert ids(result) == ["seed17-mine-8", "seed17-mine-9"]


@pytest.mark.parametrize(
    ("marker", "message"),
    [
        ('campaign("slwo")', "there is no behaviour slwo; did you mean slow?"),
        ("campaign([])", "behaviours is like *"),
        ("campaign(5)", "behaviours is like *"),
        ('campaign({"mine": 5})', "behaviours is like *"),
        ("campaign(seed=5)", "there is no argument seed; did you mean seeds?"),
        ("campaign(seeds=0)", "seeds is a count from 1 to 10000, *"),
        ("campaign(seeds=10**30)", "seeds is a count from 1 to 10000, *"),
        ('campaign(seeds="12")', "a seed is a whole number"),
        ('campaign(faults=["lose"])', "faults is like *"),
        ('campaign(faults={"fire": 1})', "there is no fault fire; choose from lose, *"),
        ('campaign(faults={"lose": 5})', "the rate of lose is between 0 and 1, not 5"),
        ("plant(2)", "it takes a file, *"),
        ("plant(scan_ms=0)", "scan_ms is above 0, not 0"),
        ('plant(seed="x")', "a seed is a whole number"),
        ('plant("a.toml", 2)', "too many positional arguments"),
        ('plant("missing.toml")', "*missing.toml*"),
    ],
)
def test_a_wrong_marker_gets_one_line(run, marker, message):
    result = run(f"    @pytest.mark.identlab_{marker}\n    def test_it(plant): pass")
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["_* ERROR *", f"*identlab_*: {message}"])
    assert ".py:" not in result.stdout.str()


def test_wrong_options_get_one_line(pytester, run):
    result = run(ONE_RUN_FAILS, "--identlab-seeds=0")
    result.stderr.fnmatch_lines(["*--identlab-seeds: give a count from 1 to 10000"])
    pytester.makefile(".txt", notes="mine")
    result = run(None, "--identlab-traces=notes.txt")
    result.stdout.fnmatch_lines(["*cannot make the folder notes.txt: *"])
    assert (pytester.path / "notes.txt").read_text() == "mine"


def test_a_campaign_that_would_vary_nothing_fails(run):
    result = run("    @pytest.mark.identlab_campaign('slow', seeds=1)\n    def test_it(): pass")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*give the test the argument plant*"])


def test_a_failure_tells_how_to_repeat_it_and_that_gives_the_same_run(run):
    def section(result):
        return re.findall(r"- identlab -+\n(.*?)\n[_=]{3}", result.stdout.str(), re.S)[-1]

    first = section(run(ONE_RUN_FAILS, "--identlab-seeds=12"))
    what, repeat, *_ = first.splitlines()
    assert (
        what == "run:    seed 11, behaviour slow (delay 20, jitter 40), faults: lose at rate 0.01"
    )
    assert "profibus: plc sends 68" in first
    again = run(None, *shlex.split(repeat.removeprefix("repeat: pytest")))
    again.assert_outcomes(failed=1)
    assert section(again) == first


def test_a_timeout_shows_the_trace_once(run):
    source = """
    def test_it(plant):
        plant.add_k1_pfb()
        plant.run_until(lambda: False, within_ms=20)
    """
    output = run(source).stdout.str()
    assert (output.count("The end of the trace"), output.count("repeat: pytest")) == (1, 1)


def test_xdist_and_junit_carry_the_section(pytester, run):
    options = ("-p", "xdist.plugin", "-n2", "--junitxml=out.xml", "--identlab-traces=kept")
    result = run(ONE_RUN_FAILS, *options)
    result.assert_outcomes(passed=3, failed=1)
    (failure,) = ElementTree.parse(pytester.path / "out.xml").iter("failure")
    for text in (result.stdout.str(), failure.text):
        assert 'repeat: pytest "test_a.py::test_it[seed1-slow]" --identlab-seed=1' in text
        assert 'identlab report "kept/test_a-test_it-seed1-slow.jsonl"' in text
        assert "The end of the trace" in text
    (kept,) = (pytester.path / "kept").iterdir()
    assert Kind.IMAGE in {record.kind for record in TraceReader(kept)}


def test_traces_are_kept_for_every_kind_of_failure_under_names_of_their_own(pytester, run):
    source = """
    @pytest.fixture
    def before(plant):
        raise OSError

    @pytest.fixture
    def after(plant):
        yield
        raise OSError

    def test_before(before): pass
    def test_after(after): pass

    @pytest.mark.xfail(strict=True)
    def test_surprise(plant): pass

    @pytest.mark.xfail
    def test_known(plant): assert False

    @pytest.mark.parametrize("text", ["a", "A", "../a", "a:b", "a?b", "x" * 300])
    def test_name(plant, text, monkeypatch, tmp_path):
        monkeypatch.chdir(tmp_path)
        assert False
    """
    result = run(source, "--identlab-traces=out/kept")
    names = {path.name.lower() for path in (pytester.path / "out" / "kept").iterdir()}
    assert len(names) == result.stdout.str().count("repeat: pytest") == 3 + 6
    assert all(re.fullmatch(r"[\w-]{1,110}\.jsonl", name) for name in names)

    run("    def test_before(plant): pass", "--identlab-traces=out/kept")
    left = {path.name.lower() for path in (pytester.path / "out" / "kept").iterdir()}
    assert names - left == {"test_a-test_before.jsonl"}


def with_block(pytester, old, new):
    template = (TEMPLATE_FILE).read_text("utf-8")
    assert old in template
    pytester.makepyfile(my_block=template.replace(old, new))
    return """
    from identlab.testing import block_tests
    from my_block import MyMailbox

    test_it = block_tests(MyMailbox)
    """


def test_each_case_of_the_block_check_is_a_test(pytester, run):
    source = with_block(pytester, "", "")
    result = run(source, "--collect-only", "-q", "-o", "collect_imported_tests=false")
    assert ids(result) == case_ids()


def test_a_broken_must_fails_with_its_scan_table(pytester, run):
    source = with_block(pytester, "(self.last_e + 1) % 256", "self.last_e + 1")
    result = run(source, "-k", "wrap-e or wrap-r or one-job")
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines(["FAIL  wrap-r *", "*scan *", "* ...", "*<== here"])
    result.stdout.fnmatch_lines(
        ["FAIL  wrap-e  Must: *", '*repeat:   pytest "test_a.py::test_it[[]wrap-e]"*', "*scan *"]
    )


def test_a_broken_should_fails_only_when_strict(pytester, run):
    source = with_block(pytester, " or pins.now_ms >= self.deadline_ms", "")
    result = run(source, "-k", "time-out or one-state", "-Werror")
    result.assert_outcomes(passed=3, warnings=2)
    result.stdout.fnmatch_lines(["*WARN  time-out  Should: *"])
    source = source.replace("(MyMailbox)", "(MyMailbox, strict=True)")
    run(source, "-k", "time-out").assert_outcomes(failed=2)
