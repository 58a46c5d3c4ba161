"""The words of every language in ``words/``, as tables and patterns."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

SECTIONS = ("keys", "quantities", "sexes", "totals", "units", "ages")

Language = dict[str, dict[str, list[str]]]
"""The phrases for each of our names, in each section."""

UNSPACED = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"
"""The Japanese and Korean letters, between whose words there need be no space."""

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "œ": "oe"})


def bare(folded: str) -> str:
    """Folded text without its accents, which files often lose."""
    if folded.isascii():
        return folded
    letters = unicodedata.normalize("NFD", folded.translate(_LETTERS))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


@cache
def languages() -> dict[str, Language]:
    """Each language's phrases as they are written, by the name of its file."""
    found = {}
    for path in sorted(files(__package__).joinpath("words").iterdir(), key=lambda path: path.name):
        if path.name.endswith(".toml"):
            found[path.name.removesuffix(".toml")] = {
                section: {name: re.split(r",\s+", line.strip()) for name, line in entries.items()}
                for section, entries in tomllib.loads(path.read_text("utf-8")).items()
            }
    return found


@cache
def meanings(section: str, only: str | None = None) -> dict[str, str]:
    """Our name for each phrase of a section, in one language or all."""
    chosen = [languages()[only]] if only else languages().values()
    return {
        bare(phrase.casefold()): name
        for language in chosen
        for name, line in language[section].items()
        for phrase in line
    }


@cache
def phrases(section: str, *names: str) -> frozenset[str]:
    """What any language has for these names."""
    lines = (language[section].get(name, []) for language in languages().values() for name in names)
    return frozenset(bare(phrase.casefold()) for line in lines for phrase in line)


def any_of(choices: Iterable[str]) -> str:
    """A pattern for any of these phrases, the longest first."""
    ordered = sorted(filter(None, choices), key=lambda phrase: (-len(phrase), phrase))
    return f"(?:{'|'.join(map(re.escape, ordered))})"


def as_words(choices: Iterable[str]) -> str:
    """The same, but never as a part of a longer word."""
    return f"(?<![a-z]){any_of(choices)}(?![a-z])"


@cache
def _unspaced_words() -> re.Pattern[str]:
    every = (phrase for section in SECTIONS for phrase in meanings(section))
    return re.compile(any_of(phrase for phrase in every if re.search(f"[{UNSPACED}]", phrase)))


def spaced(label: str) -> str:
    """The label with spaces around the Japanese and Korean words that we know."""
    return label if label.isascii() else _unspaced_words().sub(r" \g<0> ", label)


def words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", spaced(label))
