"""Escaping and naming."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from bci_bench.report import text
from bci_bench.report.commands import pasteable

MARKUP = st.text("\\`*_[]()|~$#<>&!-+=.:1 a\n", min_size=1).filter(str.strip)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(MARKUP)
def test_markdown_shows_any_text_as_it_is(typed):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    table = f"| a | b |\n|---|---|\n| {text.markdown(typed)} | end |"
    for source, index, n_texts in [(text.markdown_block(typed), 0, 1), (table, 2, 4)]:
        inlines = [token.children for token in parser.parse(source) if token.type == "inline"]
        assert len(inlines) == n_texts
        assert [(t.type, t.content) for t in inlines[index]] == [("text", text.one_line(typed))]


def test_a_spreadsheet_runs_no_cell_and_reads_negative_numbers():
    row = ["=1+1", "+a", "-2+3", "@x", " =y", "-0.250000", "a,b"]
    assert text.csv_text([row]) == "'=1+1,'+a,'-2+3,'@x,' =y,-0.250000,\"a,b\"\n"


def test_slugs_are_safe_and_stay_distinct():
    names = ["lda", "LDA", "l.d a", "l/d#a", "../x", "", "日本", "語", "x" * 300, "x" * 301]
    slugs = {text.slug(name) for name in names}
    assert len(slugs) == len(names)
    assert all(re.fullmatch("[a-z0-9_-]{1,60}", slug) for slug in slugs)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("audit /home/me/a.py --data=/mnt/eeg/2a", "audit .../a.py --data=.../2a"),
        ('File "/home/my self/a.py", line 3', 'File ".../a.py", line 3'),
        (r"cannot read C:\Users\me\a.fif", "cannot read .../a.fif"),
        ("https://example.org/a/b, submissions/x/a.py and 1 / 2", None),
    ],
)
def test_absolute_paths_lose_their_folders(typed, shown):
    assert text.without_folders(typed) == (shown or typed)


@pytest.mark.parametrize(
    ("typed", "words", "noted"),
    [
        ("run t --data data/eeg --submission 'a b'", None, ""),
        ("run t --data '/home/me/my eeg' --subjects 1", "run t --subjects 1", "--data"),
        ("run .../t.toml --data .../eeg", "run ./t.toml", "t.toml"),
        ("run ../../home/me/t.toml --data ../eeg", "run ./t.toml", "t.toml"),
        (r"audit 'C:\Users\me\my model.py' --seed 1", "audit './my model.py' --seed 1", "my model"),
        ("run t --submission /home/me/team\nrun u", "run t --submission ./team\nrun u", "team"),
    ],
)
def test_a_command_can_be_pasted_and_names_no_folder_of_its_maker(typed, words, noted):
    fit = pasteable(typed)
    assert fit.lines == (words or typed)
    assert noted in fit.note and bool(noted) == bool(fit.note)


def test_subjects_are_named_in_spans():
    assert text.name_subjects(["1", "2", "3", "5", "6", "x"]) == "subjects 1-3, 5, 6, x"
