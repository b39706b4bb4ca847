import csv

import pycountry
import pytest

from model.countries import country_code
from tests.support import ROOT


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Germany", "DEU"),
        (" deu ", "DEU"),
        ("Namibia", "NAM"),
        ("NA", "NAM"),
        ("de", "DEU"),
        ("EL", "GRC"),
        ("People's Republic of China", "CHN"),
        ("Hong Kong (China)", "HKG"),
        ("Chinese Taipei", "TWN"),
        ("Korea, Rep.", "KOR"),
        ("Democratic People's Republic of Korea", "PRK"),
        ("Cote d'Ivoire", "CIV"),
        ("Turkey", "TUR"),
        ("Burma", "MMR"),
        ("U.K.", "GBR"),
        ("Slovak Rep.", "SVK"),
        ("Korea, Dem. People's Rep.", "PRK"),
        ("Korea, Dem. Rep.", "PRK"),
        ("Congo", "COG"),
        ("Congo, Dem. Rep.", "COD"),
        ("China, Hong Kong SAR", "HKG"),
        ("China, Republic of", "TWN"),
        ("Venezuela, RB", "VEN"),
        ("St. Vincent & the Grenadines", "VCT"),
        ("Virgin Islands (U.S.)", "VIR"),
        ("Kosovo", "XKX"),
        ("AND", "AND"),
        ("BOSNIAHERZ", "BIH"),
        ("MBURKINAFA", "BFA"),
        ("Nigerian", "NGA"),
        ("Ouzbékistan", "UZB"),
    ],
)
def test_countries_are_found_by_their_usual_names(name, code):
    assert country_code(name) == code


@pytest.mark.parametrize(
    "name",
    [
        "OECD Americas",
        "Other Africa",
        "China (P.R. of China and Hong Kong)",
        "Non-OECD Asia (excluding China)",
        "Australia and New Zealand",
        "Mexico and Chile",
        "Chile/Mexico",
        "Former Soviet Union (if no detail)",
        "Czechoslovakia",
        "Germany, East",
        "New Mexico",
        "CHI",
        "EUR",
        "World",
        "Republic",
        "Indiana",
        "Prussia",
        "INDPROD",
        "",
    ],
)
def test_groups_and_other_text_are_no_country(name, capsys):
    assert country_code(name) is None
    assert capsys.readouterr() == ("", "")


def test_every_listed_spelling_and_code_is_found():
    with (ROOT / "model" / "country_spellings.csv").open(encoding="utf-8") as file:
        listed = [
            (name, row["code"])
            for row in csv.DictReader(file)
            for name in row["spellings"].split("|")
        ]
    fields = ("alpha_3", "name", "official_name")
    listed += [
        (name, each.alpha_3) for each in pycountry.countries for key, name in each if key in fields
    ]
    assert [(name, code) for name, code in listed if country_code(name) != code] == []
