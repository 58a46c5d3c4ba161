"""Marks that may be a unit or something else. None is passed over. The numbers are made up."""

import pytest

import multireg


def test_k_may_be_thousands_or_a_footnote(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("age,Population [k]\n0-39,4\n40+,3\n")
    with pytest.raises(multireg.InputError, match=r"value \(thousands\)"):
        multireg.read_table(path)
    assert multireg.read_table(path, columns={"Population [k]": "value (thousands)"}).sum() == 7000


def test_per_cent_in_a_title(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("Mortality by age (%)\nage,death_rate\n0-39,0.1\n40+,2\n")
    with pytest.warns(multireg.InputWarning, match=r"'death_rate \(%\)'"):
        multireg.read_table(path)
    rates = multireg.read_table(path, columns={"death_rate": "death_rate (%)"})
    assert rates.values.tolist() == [0.001, 0.02]


def test_a_unit_below_the_table(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("Alter;Bevölkerung\n0-39;4\n40+;3\n\n1000 Personen\n", encoding="utf-8")
    assert multireg.read_table(path).values.tolist() == [4000, 3000]
