"""The word lists, and a random table in a random layout and language, read back."""

import contextlib
import csv
import io
import warnings

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg._sheets import vocabulary
from multireg._sheets.catalogue import OPEN, QUANTITIES
from multireg._sheets.headings import KEYS
from tests.tables.made_up import assert_same

# Written here as offices write them, and not taken from the lists under test. In order: region,
# age, sex, year; population and its unit of thousands; females, males, total; three forms of age.
LANGUAGES = {
    "en": "Area;Age group;Sex;Year;Population;thousands;Females;Males;Total;"
    "Under {1};{0} to {2} years;{0} years and over",
    "de": "Bundesland;Altersgruppen;Geschlecht;Jahr;Bevölkerung;in Tausend;weiblich;männlich;"
    "Insgesamt;unter {1} Jahre;{0} bis unter {1} Jahre;{0} Jahre und älter",
    "fr": "Département;Tranche d'âge;Sexe;Année;Population;en milliers;Femmes;Hommes;Ensemble;"
    "Moins de {1} ans;{0} à {2} ans;{0} ans ou plus",
    "es": "Provincias;Grupo de edad;Sexo;Año;Población;miles de personas;Mujeres;Hombres;Total;"
    "Menos de {1} años;De {0} a {2} años;{0} y más años",
    "it": "Territorio;Classe di età;Sesso;Anno;Popolazione;migliaia;Femmine;Maschi;Totale;"
    "fino a {2} anni;{0}-{2} anni;{0} anni e più",
    "pt": "Município;Faixa etária;Sexo;Ano;População;mil pessoas;Mulheres;Homens;Total;"
    "Menos de {1} anos;{0} a {2} anos;{0} anos ou mais",
    "nl": "Regio's;Leeftijd;Geslacht;Perioden;Bevolking;x 1 000;Vrouwen;Mannen;Totaal;"
    "Jonger dan {1} jaar;{0} tot {1} jaar;{0} jaar of ouder",
    "sv": "län;ålder;kön;år;Folkmängd;tusental;kvinnor;män;totalt;0-{2} år;{0}-{2} år;{0}+ år",
    "no": "fylke;alder;kjønn;år;Folkemengde;i tusen;Kvinner;Menn;I alt;"
    "Under {1} år;{0}-{2} år;{0} år eller eldre",
    "da": "område;alder;køn;tid;Folketal;1.000 personer;Kvinder;Mænd;I alt;"
    "0-{2} år;{0}-{2} år;{0} år og derover",
    "fi": "Alue;Ikä;Sukupuoli;Vuosi;Väestö;tuhatta henkilöä;Naiset;Miehet;Yhteensä;"
    "Alle {1} vuotta;{0} - {2};{0} -",
    "is": "Sveitarfélag;Aldur;Kyn;Ár;Mannfjöldi;þúsund;Konur;Karlar;Alls;"
    "Yngri en {1} ára;{0}-{2} ára;{0} ára og eldri",
    "ja": "都道府県;年齢階級;性別;年次;人口;千人;女;男;総数;{1}歳未満;{0}\uff5e{2}歳;{0}歳以上",
    "ko": "행정구역별;연령별;성별;시점;인구;천명;여자;남자;계;{1}세 미만;{0}~{2}세;{0}세 이상",
}
NAMES = ["Ashby", "Île Verte", "Østmark", "San Olmo", "O'Elm, Upper", "Yew-on-Sea"]


def test_every_language_has_the_six_sections_and_only_our_names():
    languages = vocabulary.languages()
    assert languages.keys() == LANGUAGES.keys()
    names = {
        "keys": {*KEYS, "code", "filler", "place", "other", "remarks", "stayers"}
        | {"january", "february"},
        "quantities": {*QUANTITIES, *OPEN, "people", "filler", "statistic", "margin_of_error"}
        | {"share"},
        "sexes": {"female", "male"},
        "totals": {"total", "all", "codes", "not_stated", "of_which"},
        "ages": {*languages["en"]["ages"], "below", "to_or_under"},
    }
    for language in languages.values():
        assert tuple(language) == vocabulary.SECTIONS
        assert all(language.values())
        assert all(language[section].keys() <= known for section, known in names.items())
        assert language["sexes"].keys() == names["sexes"]


@pytest.mark.parametrize(("section", "names"), [("keys", KEYS), ("sexes", ("female", "male"))])
def test_no_word_has_two_meanings(section, names):
    found = [phrase for name in names for phrase in vocabulary.phrases(section, name)]
    assert len(found) == len(set(found))


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Population (in Tausend)", 2000),
        ("Population (en milliers)", 2000),
        ("Población (en miles)", 2000),
        ("Einwohner in Mio.", 2e6),
        ("Taux de mortalité (pour 1000)", 0.002),
        ("Taux de mortalité (pour mille)", 0.002),
        ("Gestorbene je 1000 Einwohner", 0.002),
        ("death rate (je 1000)", 0.002),
        ("Defunciones por 100.000 habitantes", 0.00002),
        ("死亡率(人口千対)", 0.002),
    ],
)
def test_units(read, header, value):
    assert read(f"age;{header}|0;2").item() == value


def pick(random, choices):
    return choices[random.integers(len(choices))]


def written_table(random, language):
    """Random counts, and their rows of cells as an office might lay them out."""
    *headers, people, unit, female, male, total, first, closed, last = language.split(";")
    headers = dict(zip(["region", "age", "sex", "time"], headers, strict=True))
    coords = {"age": list(range(0, 5 * random.integers(4, 7), 5))}
    coords |= {"region": random.permutation(NAMES)[: random.integers(2, 5)].tolist()}
    coords |= {"sex": ["female", "male"]} if random.random() < 0.7 else {}
    coords |= {"time": [2019, 2020]} if random.random() < 0.4 else {}
    counts = xr.DataArray(random.integers(2500, 90_000, [*map(len, coords.values())]), coords)

    forms = [first, *[closed] * (len(coords["age"]) - 2), last]
    ages = [form.format(x, x + 5, x + 4) for form, x in zip(forms, coords["age"], strict=True)]
    shown = counts.assign_coords(age=ages)
    shown = shown.assign_coords(sex=[female, male]) if "sex" in coords else shown
    for dim in (dim for dim in coords if dim != "time" and random.random() < 0.4):
        parts = [shown.sum(dim).expand_dims({dim: [total]}), shown]
        shown = xr.concat(parts[:: pick(random, [1, -1])], dim)
    dims = random.permutation(list(coords)).tolist()
    across = dims[: random.integers(min(3, len(dims)))]
    stubs = dims[len(across) :]
    shown = shown.transpose(*stubs, *across)

    def combinations(dims):
        indices = np.ndindex(*(shown.sizes[dim] for dim in dims))
        return [[str(shown[d].values[i]) for d, i in zip(dims, at, strict=True)] for at in indices]

    def merged(lines):
        """Each outer label is written once, as in merged cells."""
        same = [[x[: i + 1] == y[: i + 1] for i in range(len(x))] for x, y in zip(lines[1:], lines)]  # noqa: B905
        return [
            lines[0],
            *(
                [("" if s else c) for c, s in zip(*p, strict=True)]
                for p in zip(lines[1:], same, strict=True)
            ),
        ]

    keys, tops = combinations(stubs), combinations(across)
    keys = merged(keys) if random.random() < 0.3 else keys
    tops = merged(tops) if random.random() < 0.5 else tops
    scaled = random.random() < 0.3
    caption = f"{people} ({unit})" if scaled else people
    head = [[""] * len(stubs) + list(row) for row in zip(*tops, strict=True)]
    head = head or [[""] * len(stubs) + [caption]]
    head[-1][: len(stubs)] = [headers[dim] for dim in stubs]
    flag = pick(random, ["", "", " p", "*"])
    values = shown.values.reshape(len(keys), -1)
    body = [
        [*key, *(f"{n}{flag * int(n % 5 == 0)}" for n in row)]
        for key, row in zip(keys, values, strict=True)
    ]
    title = [[caption], []] if across else []
    notes = [[], ["© 2021"]] if random.random() < 0.5 else []
    return counts * (1000 if scaled else 1), [*title, *head, *body, *notes]


def as_bytes(random, rows):
    text = io.StringIO()
    csv.writer(text, delimiter=pick(random, ",;\t")).writerows(rows)
    return text.getvalue().encode(pick(random, ["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_random_table_in_a_random_layout(language):
    for seed in range(6):
        random = np.random.default_rng([seed, *language.encode()])
        counts, rows = written_table(random, LANGUAGES[language])
        found = multireg.read_table(io.BytesIO(as_bytes(random, rows)))
        assert_same(found.reset_coords(drop=True), counts)


def damaged(random, rows):
    """The rows with a few cells or rows lost, doubled, moved or overwritten."""
    rows = [list(row) for row in rows]
    junk = [
        "",
        " ",
        "x",
        "-1",
        "1e999",
        "Total",
        "age",
        "2020",
        "0",
        "#3",
        "5%",
        "Males",
        "a:b",
        "(",
        "²",
    ]
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(rows))
        row, kind = rows[at], random.integers(6)
        if kind == 0 and len(rows) > 1:
            del rows[at:]
            rows = rows or [[]]
        elif kind == 1:
            rows.insert(random.integers(len(rows)), list(row))
        elif kind == 2:
            rows[at] = row[random.integers(len(row) + 1) :]
        elif kind == 3:
            rows.insert(at, [pick(random, junk) for _ in range(random.integers(1, 4))])
        elif row:
            pick(random, [row, rows[0] or row, rows[min(2, at)] or row])[0 if kind == 4 else -1] = (
                pick(random, junk)
            )
    return rows


def test_a_damaged_table_is_read_or_refused():
    for seed in range(60):
        random = np.random.default_rng(seed)
        _, rows = written_table(random, pick(random, list(LANGUAGES.values())))
        data = as_bytes(random, damaged(random, rows))
        with warnings.catch_warnings(), contextlib.suppress(multireg.InputError):
            warnings.simplefilter("ignore", multireg.InputWarning)
            assert multireg.read_table(io.BytesIO(data)).dtype == float
