import pickle

import pytest

from calib.cli.terminal import show_notes
from calib.reports.parts.page import Notes, Report, Section, render_report
from calib.results.result import RunRecord
from model.errors import InputError
from model.notes import Note, Severity, gather_notes, most_severe_first

SLIPS = [Note(f"Slip <{number}>.", "Slips", Severity.WARNING) for number in range(5)]
NOTES = [Note("Source.", "Sources", Severity.INFO), *(f"Plain {n}." for n in range(9)), *SLIPS]


def test_a_note_keeps_its_kind_through_pickling_and_naming_a_cell():
    note = pickle.loads(pickle.dumps(SLIPS[0].for_cell("CHI", "steel")))
    assert (note, note.kind, note.severity) == ("CHI steel: Slip <0>.", "Slips", Severity.WARNING)
    assert note.concerns(["CHI"], ["steel"]) and not note.concerns(["CHI"], ["food"])


def test_a_note_that_cells_share_is_given_once_and_carries_them():
    cells = [(region, industry) for region in "ABC" for industry in ("food", "paper", "steel")]
    some = {"All.": cells, "Most.": cells[1:], "Steel.": cells[2::3], "Few.": cells[3:7]}
    notes = gather_notes({cell: [text for text in some if cell in some[text]] for cell in cells})
    assert notes == [
        "All.",
        "Most (all but A food).",
        "Steel (steel in all 3 regions).",
        "Few (B; C food).",
    ]
    assert {note.body: list(note.cells) for note in notes} == some


def test_plain_text_comes_between_warnings_and_background():
    assert most_severe_first(NOTES) == (*SLIPS, *NOTES[1:10], "Source.")


def test_the_terminal_shows_every_kind_of_warning_a_few_cautions_and_no_background(capsys):
    show_notes(NOTES)
    assert capsys.readouterr().err.splitlines() == [
        "Warning: Slips (3 of 5)",
        *(f"  {note}" for note in SLIPS[:3]),
        *(f"Note: {note}" for note in NOTES[1:6]),
        "All the notes are in the report and run.json.",
    ]
    show_notes(NOTES[:2])
    assert capsys.readouterr().err == "Note: Plain 0.\n"


def test_the_terminal_cuts_a_very_long_note_unless_all_are_asked_for(capsys):
    note = "Skipped: " + "CHI steel; " * 100 + "USA food."
    show_notes([note])
    assert capsys.readouterr().err.endswith(" ... (The rest is in the report and run.json.)\n")
    show_notes([note], everything=True)
    assert note in capsys.readouterr().err


def test_the_page_has_every_note_as_text_under_its_kind():
    page = render_report(Report("", "", (), [Section("Notes", [Notes(NOTES)])]))
    places = [
        page.index(text) for text in ("Slips (5)", "Slip &lt;4&gt;.", "Plain 8.", "Source.\n")
    ]
    assert places == sorted(places)


def test_an_input_that_is_too_large_is_not_hashed(tmp_path, monkeypatch):
    monkeypatch.setattr("targets.files.limits.MAX_WORKBOOK_BYTES", 3)
    monkeypatch.delattr("hashlib.file_digest")
    (tmp_path / "big.xlsx").write_text("four")
    with pytest.raises(InputError, match="too large"):
        RunRecord.of("import", {}, {"file": tmp_path / "big.xlsx"})
