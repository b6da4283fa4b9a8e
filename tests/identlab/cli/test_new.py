import subprocess
import sys

FILES = ["my_block.py", "plant.toml", "program.py", "test_my_block.py"]


def test_what_it_tells_the_user_to_type_works(cli, tmp_path):
    folder = tmp_path / "new folder" / "gate"
    result = cli("new", folder)
    assert (result.code, sorted(path.name for path in folder.iterdir())) == (0, FILES)
    commands = [line.split() for line in result.out.splitlines() if line.startswith("    ")]
    run, check, tests = (
        subprocess.check_output([sys.executable, "-m", *words], cwd=folder, text=True)
        for words in commands
    )
    assert (run.count("001F37BD92"), "error" in run) == (3, False)
    assert "PASSED" in check
    assert " passed" in tests


def test_it_overwrites_nothing_and_then_writes_nothing(cli, tmp_path):
    (tmp_path / "program.py").write_text("mine")
    result = cli("new", tmp_path)
    assert (result.code, "program.py already" in result.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    result = cli("new", tmp_path / "program.py")
    assert (result.code, "it is a file" in result.err) == (2, True)


def test_other_files_may_be_there(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("new", tmp_path).code == 0
    assert len(list(tmp_path.iterdir())) == len(FILES) + 1
