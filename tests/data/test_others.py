"""Whom a decoder learns from."""

import pytest

from bci_bench.data import others
from bci_bench.data.others import Shape, choose_company
from tests.support import make_track

SUBJECTS = [str(number) for number in range(1, 110)]
USUAL = Shape(160, ("c3", "c4"), 1000)


@pytest.fixture
def new_subjects(tmp_path):
    return make_track(tmp_path, split='scheme = "new-subjects"')


def test_109_new_subjects_take_ten_fits_and_none_learns_from_its_own_group(new_subjects):
    companies = {s: choose_company(new_subjects, s, SUBJECTS, lambda _: USUAL) for s in SUBJECTS}
    assert len(set(companies.values())) == 10
    for subject, company in companies.items():
        assert subject in company.tested
        assert sorted(company.tested + company.others, key=int) == SUBJECTS


def test_the_others_signal_is_bounded_but_there_is_always_one(new_subjects):
    def n_others(n_values):
        shape = Shape(160, ("c3",), n_values)
        return len(choose_company(new_subjects, "109", SUBJECTS, lambda _: shape).others)

    assert [n_others(others.MOST_VALUES // 7), n_others(2 * others.MOST_VALUES)] == [7, 1]


def test_beside_its_own_runs_it_gets_the_next_twenty_that_fit(tmp_path):
    odd = {"101": None, "102": Shape(128, ("c3", "c4"), 9), "103": Shape(160, ("c3",), 9)}
    odd["104"] = Shape(160, ("c4", "cz", "c3"), 9)
    company = choose_company(make_track(tmp_path), "100", SUBJECTS, lambda s: odd.get(s, USUAL))
    assert company.others == (*SUBJECTS[:14], *SUBJECTS[103:])
