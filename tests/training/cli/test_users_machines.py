"""What differs on other people's machines: code pages, missing programs, reserved names and LaTeX."""

import os
import shutil
import sys

import pytest

import training
from tests.helpers import COMMAND, TINY, cli, process
from training.report import for_papers
from training.report.page import Table
from training.storage.run_files import policy_path

GREEK = "".join(chr(code) for code in [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)] if code != 0x3A2)


def test_redirected_output_is_whole_under_a_windows_code_page():
    listed = process(*COMMAND, "list", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8")
    assert listed.returncode == 0 and "monetary" in listed.stdout and not listed.stdout.isascii()


def test_workers_close_in_silence_without_psutil_or_pgrep():
    code = """
import os, sys; sys.modules["psutil"] = None; os.environ["PATH"] = ""
from psro.jobs import Job
from training.runners.local_cores import LocalCores
runner = LocalCores(1); print(list(runner([Job("a", dict)]))); runner.close()"""
    finished = process(sys.executable, "-c", code, timeout=120)
    assert (finished.stdout, finished.stderr) == ("[{}]\n", "")


def test_names_that_windows_reserves_are_avoided_and_still_found_in_old_runs(tmp_path):
    assert [policy_path(tmp_path, "imarl", name).stem for name in ("aux", "com1", "consumer")] == [
        "%61ux",
        "%63om1",
        "consumer",
    ]
    (old := tmp_path / "policies" / "imarl" / "aux.safetensors").parent.mkdir(parents=True)
    old.touch()
    assert policy_path(tmp_path, "imarl", "aux") == old


@pytest.mark.slow
def test_force_removes_the_old_runs_exports_and_keeps_the_users_files(tmp_path):
    options = {"overrides": {"economy.horizon": TINY["economy.horizon"]}, "out": tmp_path}
    training.run("simulate", "skills", **options)
    assert cli("report", tmp_path, "--tables", "csv").exit_code == 0 and list(tmp_path.glob("tables/*"))
    log, mine = tmp_path / "tensorboard" / "imarl" / "events.econ-env", tmp_path / "figures" / "mine-1.png"
    for file in (log, mine):
        file.parent.mkdir(parents=True)
        file.touch()
    training.run("simulate", "skills", force=True, **options)
    assert mine.exists() and not (tmp_path / "tables").exists() and not (tmp_path / "tensorboard").exists()


def test_arithmetic_stays_text_in_a_spreadsheet():
    row = ["-1+2", "+1-2", "-(3)", "-1,234.5", "-1e-05", "-0.5 (3.10%)"]
    written = for_papers.as_csv(Table(list("abcdef"), [row])).splitlines()[1]
    assert written == """'-1+2,'+1-2,'-(3),"-1,234.5",-1e-05,-0.5 (3.10%)"""


def latex_table():
    return for_papers.as_latex(Table(["π ≤ 2", "x²"], [[GREEK, "κ₁ ≈ −1 → ∞ ά"], ["[é] “a” <_>", r"\end{x}"]], "Δ #1"))


def test_latex_names_greek_letters():
    assert r"$\pi$ $\leq$ 2" in latex_table() and not set(GREEK) & set(latex_table())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_table_compiles(tmp_path):
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + latex_table() + r"\end{document}"
    (tmp_path / "table.tex").write_text(document, "utf-8")
    compiled = process("pdflatex", "-halt-on-error", "-no-shell-escape", "table.tex", cwd=tmp_path, errors="replace")
    assert compiled.returncode == 0, compiled.stdout[-500:]
