"""What was written against a release keeps working. Never change the files of a release."""

import pytest
import surface_support as surface
import windrow
from process_support import BUILD, run

RELEASED = surface.released()


def missing(released, current):
    return [
        (key, name) for key, names in released.items() for name in names if name not in current[key]
    ]


def test_every_command_flag_and_choice_is_still_there():
    assert set(RELEASED["commands"]) - surface.command_words() == set()


def test_tables_keep_their_headers_and_json_keeps_its_names(tmp_path):
    headers, names = surface.outputs(tmp_path)
    assert {line: headers[line] for line in RELEASED["headers"]} == RELEASED["headers"]
    assert missing(RELEASED["json"], names) == []


def test_python_keeps_its_names_keywords_and_results(tmp_path):
    assert surface.losses(RELEASED["windrow"], surface.python_names(windrow)) == []
    assert missing(RELEASED["results"], surface.python_results(tmp_path)) == []


@pytest.mark.parametrize(
    ("now", "loss"),
    [
        ({}, "f is gone"),
        ({"f": [["a", True, None]]}, "f has lost b"),
        ({"f": [["b", True, "1"], ["a", True, None]]}, "f has moved a"),
        ({"f": [["a", True, None], ["b", False, "2"]]}, "f has another default for b"),
        ({"f": [["a", True, None], ["b", False, "1.0"], ["c", False, None]]}, "f now needs c"),
    ],
)
def test_each_kind_of_loss_is_noticed(now, loss):
    assert surface.losses({"f": [["a", True, None], ["b", False, "1"]]}, now) == [loss]


def test_the_documented_cpp_names_still_compile_and_run(tmp_path):
    (tmp_path / "edges").write_text("10 20\n20 30\n30 40\n10 30\n")
    assert (
        run([BUILD / "tests/release-0.1/documented_names", "edges"], tmp_path)
        == "vertex\tdepth\n10\t0\n20\t1\n30\t1\n40\t2\n"
    )
