"""A campaign's rows belong to one revision of the model.

To print the hashes for `PINNED`: PYTHONPATH=tests/support python tests/injector/test_model_revision.py
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from stand_ins import COUNTER, rows_of

import busvote
from busvote.emulator.boards.target_loader import load_target, shipped_firmware
from busvote.emulator.topology import TOPOLOGIES, Architecture
from busvote.injector import campaign
from busvote.injector.engine_choice import open_engine
from busvote.injector.populations.planner import make_plan
from busvote.injector.populations.request import request
from busvote.injector.store import manifest
from busvote.injector.store.manifest import MODEL_REVISION

# Once a revision is released, its hashes stand: raise MODEL_REVISION, and pin the new rows under that.
PINNED = {
    4: {
        "arithmetic": "4f523a0cc0a5b16a",
        "interlocking": "318c135d8d7d596a",
        "interrupts": "cd8f5e84023973ea",
        "memory": "42fe7cd0c0681fcf",
    },
}
EARLIER = "come from an earlier model of the machine (revision 1; this is"
DIAGRAM = """
top = "both"
groups.both = { series = ["east", "west"] }
blocks.east = { architecture = "dual-duplex", rates = { board = 1e-5 }, coverage = "old" }
blocks.west = { architecture = "dual-duplex", rates = { board = 2e-5 }, coverage = "old" }
"""


def hash_of_rows(image):
    """Of two small campaigns in each architecture: the default population, and every class of site."""
    target, digest = load_target(image), hashlib.sha256()
    engine = open_engine(target)
    for name in sorted(TOPOLOGIES):
        for asked in (request(12, seed=1), request(12, seed=1, sites="*", spread="classes")):
            rows = rows_of(make_plan(asked, target, Architecture(name), engine.golden), engine)
            digest.update(rows.to_csv(float_format="%.6g", lineterminator="\n").encode())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("image", shipped_firmware())
def test_the_rows_of_a_shipped_image_change_only_with_the_revision(image):
    assert hash_of_rows(image) == PINNED[MODEL_REVISION][image], "see the head of this file"


@pytest.fixture
def old(tmp_path):
    """What the first release stored for `inject(old)`."""
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old")


def inject(folder):
    return busvote.inject(COUNTER, "dual-duplex", folder, 40, seed=1, jobs=1, progress=False)


def edit_manifest(folder, **changes):
    path = folder / "campaign.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_campaign_stores_its_revision_and_opens_without_remark(tmp_path, cli):
    done = inject(tmp_path)
    assert done.model_revision == done.manifest["model_revision"] == MODEL_REVISION
    assert cli("coverage", tmp_path).err == ""


@pytest.mark.parametrize("planned", [40, 100], ids=["finished", "unfinished"])
def test_an_old_folder_is_never_added_to(old, planned):
    edit_manifest(old, experiments=planned)
    before = contents(old)
    with pytest.raises(busvote.InputError, match=r"from an earlier model.*never mixed; name another folder"):
        inject(old)
    assert contents(old) == before


def test_the_revision_alone_keeps_campaigns_apart(tmp_path, monkeypatch):
    asked = COUNTER, Architecture("single"), request(5)
    identity = campaign.campaign_identity(*asked)  # a study names its folders by this
    inject(tmp_path)
    for module in (campaign, manifest):
        monkeypatch.setattr(module, "MODEL_REVISION", MODEL_REVISION + 1)
    assert campaign.campaign_identity(*asked) != identity
    with pytest.raises(busvote.InputError, match="from an earlier model"):
        inject(tmp_path)


def test_python_reads_an_old_campaign_whole_with_one_warning(old):
    with pytest.warns(busvote.InputWarning) as warned:
        opened = busvote.open_campaign(old)
        assert (opened.model_revision, len(opened.results())) == (1, 40)
        assert busvote.coverage(opened).injected == 40
    assert [EARLIER in str(each.message) for each in warned] == [True]


@pytest.mark.parametrize("command", ["coverage", "rams", "rbd"])
def test_a_command_says_so_in_one_line_and_gives_the_same_figures(cli, old, command):
    diagram = old.parent / "diagram.toml"
    diagram.write_text(DIAGRAM)
    arguments = {
        "coverage": [old],
        "rams": ["dual-duplex", "--coverage", old, "--time", 1000],
        "rbd": [diagram, "--time", 1000],
    }[command]
    shown = cli(command, *arguments, "--json")
    line, *others = shown.err.splitlines()  # `rams` also warns that so small a campaign covers no whole row
    assert EARLIER in line and len(others) == (command == "rams")
    edit_manifest(old, model_revision=MODEL_REVISION)
    relabelled = cli(command, *arguments, "--json")
    assert (relabelled.json, relabelled.err.splitlines()) == (shown.json, others)


def test_an_unfinished_old_campaign_is_not_promised_an_end(cli, old):
    edit_manifest(old, experiments=100)
    assert "only the busvote that began it can finish it" in cli("coverage", old).err


def test_a_later_model_is_named_as_such(cli, old):
    edit_manifest(old, model_revision=MODEL_REVISION + 1)
    assert "come from a later model" in cli("coverage", old).err


if __name__ == "__main__":
    print(*(f'        "{image}": "{hash_of_rows(image)}",' for image in shipped_firmware()), sep="\n")
