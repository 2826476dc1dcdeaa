"""CSV files."""

import csv

import numpy as np
import pytest

from epiproof.reports.files import write_csv


def test_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", "\ta", "\ra"]
    numbers = [-1, -0.1, np.float64(-1 / 3), np.int64(-2), 1e-300]
    write_csv(tmp_path / "a.csv", texts, [numbers, ['a,"b"\n=c', "中文", None]])
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        header, first, second = csv.reader(file)
    assert header == ["'" + text for text in texts]
    assert [float(cell) for cell in first] == numbers
    assert second == ['a,"b"\n=c', "中文", ""]


def test_an_interrupted_table_leaves_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "a.csv", ["a"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
