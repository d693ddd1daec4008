import pytest

import econ_env
from econ_env.utils import text_file
from tests.helpers import ROOT, cli
from training.scenarios.loading import load_scenario

CLEAN = "name,skills_0,skills_1,risk_aversion\nZoë,2.5,1,0.25\nbob,0.75,1.5,0.125\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "separator hint": f"sep=;\n{SEMICOLONS}".encode(),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "other headers": CLEAN.replace("skills_0,skills_1,risk_aversion", " Skills 1 ,SKILLS 2,Risk Aversion").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "title": f"Skills, by household\n\n{CLEAN}".encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "index column": b",skills_1,skills_0,risk_aversion\n0,1,2.5,25%\n1,1.5,0.75,12.5%\n",
    "quoted commas": b'"skills_0","skills_1","risk_aversion"\n"2,5","1","0,25"\n"0,75","1,5","0,125"\n',
}


def households(tmp_path, content, **more):
    (tmp_path / "people.csv").write_bytes(content)
    return econ_env.make("macro-v0", households={"file": tmp_path / "people.csv", **more}).params.households


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_population(tmp_path, form):
    found = households(tmp_path, SAVED_AS[form])
    assert (found.count, found.skills, found.risk_aversion) == (2, ((2.5, 1), (0.75, 1.5)), (0.25, 0.125))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("skills;credit_limit\n1;1.500\n", "people.csv, row 2, column 'credit_limit': '1.500' could be"),
        ('skills,credit_limit\n1.5,"1,500"\n', "row 2, column 'credit_limit': '1,500' could be"),
        ("skills,risk_aversion\n1,0,5\n", "row 2: there is a value under no header"),
        ("skills,risk_aversion\n\n1,\n", "row 3, column 'risk_aversion': the value is missing"),
        ("skills,risk_aversion\n1,nan\n", "row 2, column 'risk_aversion': 'nan' is not a plain number"),
        ("skills,risk_aversion\n1,0.2\n1,1.2\n", "row 3, column 'risk_aversion': .*below 1, not 1.2"),
        ("skills,risk_aversoin\n1,0.2\n", "row 1: Unknown column 'risk_aversoin'. Did you mean 'risk_aversion'"),
        ("skils\n1\n", "Did you mean 'skills'"),
        ("skills,Skills\n1,1\n", "appears twice"),
        ("skills_0,skills_2\n1,1\n", "no number left out"),
        ("skills_0,skills_1,skills_2\n1,1,1\n", "3 skills, but firms.count is 2"),
        ("skills\n", "no agents"),
        ("name,skills\nann,1\nbob,2\nTotal,3\n", "row 4.*total"),
        ("", "is empty"),
        ("PK\3\4\0\0\0\0\0\0", "not a text file"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(econ_env.InputError, match=message):
        households(tmp_path, text.encode())


def test_a_file_may_not_contradict_its_table_or_be_too_large(tmp_path, monkeypatch):
    with pytest.raises(econ_env.InputError, match="count is 3, but .* has 2 agents"):
        households(tmp_path, CLEAN.encode(), count=3)
    with pytest.raises(econ_env.InputError, match="risk_aversion is given both"):
        households(tmp_path, CLEAN.encode(), risk_aversion=0.5)
    monkeypatch.setattr(text_file, "MAX_FILE_BYTES", 10)
    with pytest.raises(econ_env.InputError, match="larger than the limit"):
        households(tmp_path, CLEAN.encode())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_finds_its_files_beside_itself_in_any_encoding(tmp_path, encoding):
    (tmp_path / "firmé.csv").write_text("Labor elasticity\n0,5\n1\n0,75\n")
    (tmp_path / "own.toml").write_bytes('[economy.firms]\r\nfile = "firmé.csv"\r\n'.encode(encoding))
    assert load_scenario(tmp_path / "own.toml").make_economy().params.firms.labor_elasticity == (0.5, 1, 0.75)


def test_the_shipped_example_runs_and_its_run_folder_needs_no_file(tmp_path):
    assert cli("simulate", ROOT / "examples" / "own_population.toml", "--episodes", 2, "--out", tmp_path).exit_code == 0
    saved = load_scenario(tmp_path / "scenario.toml").economy["households"]
    assert "file" not in saved and saved["skills"][0] == [2.5, 1] and saved["count"] == 4
