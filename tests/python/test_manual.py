"""The manual's shell examples and links. Its Python examples are tested with their subjects."""

import re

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
        ("docs/updates.md", "ranks.tsv"),
        ("docs/commands.md", "ranks.tsv saved"),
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


def test_the_cpp_example_is_the_one_that_is_built():
    (shown,) = blocks("docs/writing-a-program.md", "cpp")
    assert shown in (ROOT / "examples/outside/upstream.cpp").read_text()


def test_links_lead_to_pages_and_headings_that_exist():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!https:)([\w./-]*)#?([\w-]*)\)", page.read_text()):
            text = (page.parent / name if name else page).read_text()
            headings = [
                re.sub(r"[^\w -]", "", line).strip().lower()
                for line in re.findall("(?m)^#+ .*", text)
            ]
            assert not anchor or anchor in [line.replace(" ", "-") for line in headings], (
                page,
                name,
                anchor,
            )
