"""The tutorial shows what its commands and its Python really print."""

import doctest
import re
import shutil
import subprocess

import pytest
from process_support import BUILD, ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text()


@pytest.fixture
def downloaded(data, tmp_path, monkeypatch):
    shutil.copy(data / "real/email-Eu-core.txt.gz", tmp_path)
    shutil.copy(data / "real/email-Eu-core-department-labels.txt", tmp_path / "departments.txt")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def on_terminal(command, folder):
    line = ["script", "-qec", f"PATH={BUILD}:$PATH; {command}", "/dev/null"]
    shown = subprocess.check_output(line, cwd=folder, stdin=subprocess.DEVNULL).decode()
    return re.sub(r"\r[^\r\n]*\033\[K|\r", "", shown)  # Without the progress bars.


def steady(text):
    """Without times, and the digits that depend on the processor."""
    return re.sub(r"[\d.]+ s\b|[\d.]+e-\d+|(?<=\.\d{5})\d+", "", text)


def test_the_commands_print_what_is_shown(downloaded):
    session = "".join(re.findall(r"(?s)```console\n(.*?)```", PAGE))
    steps = re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", session)
    assert len(steps) > 6
    for command, shown in steps:
        assert steady(on_terminal(command, downloaded)) == steady(shown), command


def test_the_python_prints_what_is_shown(downloaded):
    session = "\n".join(re.findall(r"(?s)```pycon\n(.*?)```", PAGE))
    examples = doctest.DocTestParser().get_doctest(session, {}, "tutorial", None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0
    assert (downloaded / "tutorial.png").stat().st_size > 0
