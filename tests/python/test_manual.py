"""The manual's shell examples and links. Its Python examples are tested with their subjects."""

import re
import runpy

import numpy as np
import pytest
from model_support import write_model
from process_support import BUILD, ROOT, run


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_commands(page, folder):
    script = "".join(block for block in blocks(page, "sh") if "scripts/" not in block)
    return run(["bash", "-ec", f"PATH={BUILD}:$PATH\n{script}"], folder)


@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("README.md", "communities.csv scores.tsv"),
        ("docs/getting-started.md", "communities.csv report.html"),
        ("docs/updates.md", "scores.tsv"),
        ("docs/commands.md", "scores.tsv saved"),
        ("docs/programs.md", "depths.tsv"),
        ("docs/analyses.md", "vectors.npy forest.csv mainland"),
        ("docs/gnn.md", "y.npy sign.npy appnp.npy scores.npy"),
    ],
)
def test_the_commands_of_a_page_run(tmp_path, page, made):
    if "shard" not in blocks(page, "sh")[0] + blocks(page, "sh")[-1]:
        run("generate grid --scale 6 -o edges.txt", tmp_path)
        run("shard edges.txt -o graph", tmp_path)
        np.save(tmp_path / "x.npy", np.ones((64, 3), np.float32))
        write_model(tmp_path / "model.safetensors", "mean", 3)
    elif page == "README.md":
        run("generate grid --scale 6 -o edges.txt", tmp_path)
        run(["bash", "-c", "tr ' ' , <edges.txt | gzip >edges.csv.gz; echo 1 >roots.txt"], tmp_path)
    run_commands(page, tmp_path)
    assert all((tmp_path / name).stat().st_size > 0 for name in made.split())


def test_the_cpp_examples_are_the_ones_that_are_built():
    own, built_in = blocks("docs/writing-a-program.md", "cpp")
    assert own in (ROOT / "examples/outside/upstream.cpp").read_text()
    assert built_in in (ROOT / "programs/analytics/kcore.cpp").read_text()


def test_the_generated_files_are_current():
    generated = runpy.run_path(str(ROOT / "scripts/generate.py"))["generated_files"]()
    assert len(generated) == 2
    for path, text in generated.items():
        assert path.read_text() == text, "run scripts/generate"


def test_links_lead_to_pages_and_headings_that_exist():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!https:)([\w./-]*)#?([\w-]*)\)", page.read_text()):
            text = (page.parent / name if name else page).read_text(errors="replace")
            headings = [
                re.sub(r"[^\w -]", "", line).strip().lower()
                for line in re.findall("(?m)^#+ .*", text)
            ]
            assert not anchor or anchor in [line.replace(" ", "-") for line in headings], (
                page,
                name,
                anchor,
            )
