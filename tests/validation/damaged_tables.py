"""Read made-up tables, whole and damaged, for some minutes.

A whole table must come back as it was written. A damaged one must give a table or an InputError,
with an account that has a place for every number. The argument is the CPU time in seconds.
"""

import io
import sys
import time
import traceback
import warnings
from collections import Counter

import numpy as np

import multireg
from multireg._sheets.account import Account
from multireg._sheets.options import Reading
from multireg._sheets.reading import _open, _read
from tests.tables.made_up import assert_same
from tests.tables.test_languages import LANGUAGES, as_bytes, damaged, pick, written_table

OPTIONS = [
    *[{}] * 6,
    {"columns": {"#1": "region"}},
    {"columns": {"#2": "ignore"}},
    {"columns": {"#1+#2": "region", "#3": "value"}},
    {"labels": {"age": {"x": "ignore", "": "total"}}},
    {"rows": {"sex": "male"}},
    {"sum_over": "#1"},
    {"sum_over": "age"},
    {"cells": "A2:E9"},
]


def trial(seed):
    random = np.random.default_rng(seed)
    counts, rows = written_table(random, pick(random, list(LANGUAGES.values())))
    if seed % 4 == 0:
        found = multireg.read_table(io.BytesIO(as_bytes(random, rows)))
        assert_same(found.reset_coords(drop=True), counts)
        return "whole, and read back"
    source = io.BytesIO(as_bytes(random, damaged(random, rows)))
    reading, account = Reading(**pick(random, OPTIONS)), Account()
    try:
        with warnings.catch_warnings(action="ignore", category=multireg.InputWarning):
            _read(*_open(source, reading, None), reading, None, account)
    except multireg.InputError:
        return "damaged, and refused"
    every, fates = account.numbers()
    assert fates.total() == every, fates
    return "damaged, and read"


def main(seconds=120, seed=0):
    warnings.simplefilter("error")
    outcomes = Counter()
    while time.process_time() < seconds:
        try:
            outcomes[trial(seed)] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            outcomes[fault := f"FAULT in {place.name}, line {place.lineno}: {type(error)}"] += 1
            if outcomes[fault] < 3:
                print(f"seed {seed}: {fault} {str(error)[:200]}")
        seed += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:7,} {outcome}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
