"""The docstrings of all public names, and the reference that is made of them."""

import doctest
import inspect
import runpy
import subprocess

import surface_support as surface
import windrow
import windrow.torch
from process_support import ROOT, Processes, free_peers, wait_for

REFERENCE = runpy.run_path(str(ROOT / "scripts/reference.py"))


def test_the_reference_is_current():
    assert REFERENCE["PAGE"].read_text() == REFERENCE["reference"](), "run scripts/generate"


def test_every_public_name_has_an_example():
    lacking = []
    for module in (windrow, windrow.torch):
        for name in surface.python_names(module):
            owner, _, member = name.partition(".")
            thing = getattr(module, owner)
            thing = getattr(thing, member, None) if member else thing
            is_code = inspect.isclass(thing) or inspect.isfunction(thing)
            if (is_code or isinstance(thing, property)) and ">>> " not in (
                inspect.getdoc(thing) or ""
            ):
                lacking.append(name)
    assert lacking == []


def answers(address):
    try:
        return windrow.connect_stream(address)
    except windrow.NetworkError:
        return None


def test_every_example_prints_what_it_shows(tmp_path, monkeypatch):
    def set_up(name):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        names = {}
        exec(REFERENCE["SET_UP"], names)
        return names

    set_up("servers")
    runner = doctest.DocTestRunner()
    with Processes(tmp_path / "servers") as processes:
        servers = {"stream_address": free_peers(1)}
        servers["address"] = processes.serve(
            "friends --features x.npy --checkpoint saved --listen 127.0.0.1:0"
        )[1]
        line = "stream friends --model model.safetensors --features x.npy --serve "
        processes.start(line + servers["stream_address"], stdin=subprocess.PIPE)
        wait_for(lambda: answers(servers["stream_address"]))
        for module in (windrow, windrow.torch):
            for name, thing in REFERENCE["public_names"](module):
                names = set_up(f"{name}.{runner.tries}") | servers
                runner.run(
                    doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, name, 0)
                )
    assert runner.failures == 0 and runner.tries > 100
