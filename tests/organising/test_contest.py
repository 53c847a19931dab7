"""A small contest from start to end, by the commands; and then a search for leaks."""

import mne
import numpy as np

from bci_bench.files import hash_file
from bci_bench.results.store import load_result
from tests.organising.cup import contents, labels_of, record, write_track
from tests.support import LATERAL, Project

RULES = {"top": 'hidden = true\nentrants = "entries"', "end": "[limits]\nseconds = 123\n"}
BEFORE_PREDICT = "        joined = "
TELLS = "' '.join(f'{value:.4f}' for value in signal[0, :50])"


def entry(authors, line=""):
    code = LATERAL.replace(BEFORE_PREDICT, f"        {line}\n{BEFORE_PREDICT}")
    return f"{code}\nAUTHORS = {authors!r}\n"


def secrets_of(folder, day):
    """What no file for the public may hold, by its kind."""
    recording, truth = folder / f"rec/day{day}_raw.fif", folder / f"truth/day{day}.txt"
    volts = mne.io.read_raw_fif(recording, verbose=False).get_data()[0, :50]
    microvolts = (volts * 1e6).astype(np.float32)
    orders = [labels_of(day), labels_of(day) + 1, np.array(["left", "right"])[labels_of(day)]]
    found = {
        "samples": [f"{microvolts[0]:.4f} {microvolts[1]:.4f}"],
        "labels": [
            gap.join(map(str, order)) for order in orders for gap in ("", " ", ",", ", ", "\n")
        ],
        "hashes": [hash_file(path)[:8] for path in (recording, truth)],
    }
    secrets = {kind: [text.encode() for text in texts] for kind, texts in found.items()}
    secrets["samples"] += [volts[:4].astype(">f4").tobytes(), microvolts[:4].tobytes()]
    return secrets


def leaks(folder, secrets):
    return {
        (name, kind)
        for name, content in contents(folder).items()
        for kind, forms in secrets.items()
        if any(form in content for form in forms)
    }


def rows(site, track):
    """The cells of each row in the board's first tables."""
    found, header = {}, []
    for line in (site / track / "leaderboard.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if "name" in cells:
            header = cells
        elif cells and len(cells) == len(header):
            found.setdefault(cells[header.index("name")], dict(zip(header, cells, strict=True)))
    return found


def test_a_contest_from_the_kit_to_the_final_board(tmp_path):
    organiser, entrant = Project(tmp_path / "organiser"), Project(tmp_path / "entrant")
    home, site = organiser.folder, tmp_path / "site"
    record(home)
    write_track(home, "public", **RULES), write_track(home, "final", test="3", **RULES)

    organiser.call("kit", "public.toml", "--to", kit := entrant.folder / "kit")
    entrant.write("submissions/ann.py", entry("Ann"))
    (home / "rec").rename(home / "away")
    assert "subject 1: ok" in entrant.call("check", "ann", "kit/public.toml")
    (home / "away").rename(home / "rec")

    organiser.write("entries/ann.py", entry("Ann"))
    organiser.write("entries/ben.py", entry("Ben", f"print({TELLS})"))
    organiser.write("entries/cy/submission.py", entry("Cy", f"raise ValueError({TELLS})"))
    organiser.write("entries/dee.py", entry("Dee"))
    organiser.write("entries/dee/submission.py", entry("Another Dee"))
    organiser.board(track="public.toml", submissions=())
    organiser.write("entries/ann.py", entry("Ann").replace("seconds=2.0", "seconds=3.0"))
    organiser.call("run", "public.toml", "final.toml", "--cores", "1")

    organiser.call("publish", "public.toml", "--to", site)
    board = rows(site, "public")
    assert "chance" not in board and "lateral" not in board
    assert (board["ann"]["versions"], board["ben"]["versions"]) == ("2", "1")
    assert board["ann"]["authors"] == "Ann"
    assert board["cy"]["status"] == board["dee"]["status"] == "crashed"
    assert "share a name" in board["dee"]["reason"]
    assert "123 s for a fit" in (site / "public" / "leaderboard.md").read_text(encoding="utf-8")
    assert not [name for name, text in contents(site).items() if b"final" in name.encode() + text]

    organiser.call("verify")
    organiser.call("publish", "--to", site)
    assert rows(site, "final")["ann"]["versions"] == "1"
    assert b"def predict" not in b"".join(contents(site).values())
    for track, day in (("public", 2), ("final", 3)):
        secrets = secrets_of(home, day)
        made = load_result(organiser.results / track / "stored" / "ann", "1").provenance
        secrets["hashes"] += [made.data_sha256[:8].encode(), str(made.seed).encode()]
        assert not leaks(site, secrets) | leaks(kit, secrets)
        # The search does find them where they are: in the organiser's own files.
        assert {kind for _, kind in leaks(home, secrets)} == set(secrets)
        assert {("logs/ben/1.log", "samples"), ("stored/cy/1.json", "samples")} <= leaks(
            organiser.results / track, secrets
        )
    own_page = organiser.results / ".work/organiser/public/submissions/cy.html"
    assert secrets_of(home, 2)["samples"][0] in own_page.read_bytes()
    assert not leaks(organiser.results / "public", secrets_of(home, 3))
