import pytest

from model.errors import InputError
from model.registry import WIM
from model.wiminput import WimInput
from studies.config import read_study
from studies.fitting.setup import FitPlan
from studies.unknowns import fixed_values
from tests.synthetic import reference_histories

STUDY = """# Étude
Region = "China"
DATA = "mine"

[Parameters.retrate]
Fixed = 0.03
"""


def set_up(settings, key=("CHI", "steel"), **options):
    return FitPlan(WIM, read_study(settings, WIM.parameters), **options).set_up(
        reference_histories()[key]
    )


def unknowns_of(*arguments, **options):
    return {unknown.name: unknown for unknown in set_up(*arguments, **options).problem.unknowns}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_line_end_and_letter_case_is_read(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    study = read_study(tmp_path / "a.toml", WIM.parameters)
    assert (study.region, study.data) == ("China", tmp_path / "mine")
    assert fixed_values(study, WIM.parameters, "CHI", "steel") == {"RetRate": 0.03}


def test_every_problem_is_listed_at_once():
    wrong = {"RetRat": {}, "REINew": {"bounds": [1, 0]}, "RetElas": {"free": True, "fixed": 1.0}}
    with pytest.raises(InputError) as raised:
        read_study({"exclude_year": [2009], "fit": {"rho": 2}, "parameters": wrong}, WIM.parameters)
    assert len(raised.value.problems) == 5
    for cause in ("'exclude_years'?", "fit.rho", "'RetRate'?", "below the upper", "not both"):
        assert cause in str(raised.value)


def test_parameters_are_freed_fixed_bounded_and_given_priors():
    said = {
        "FuelElas[coal,gas]": {"free": True},
        "RFsNGr": {"fixed": True},
        "RFsNGr[gas]": {"free": True},
        "REINew": {"bounds": [0.8, 1.0], "prior": {"mean": 0.95}},
    }
    unknowns = unknowns_of({"parameters": said})
    assert {"FuelElas[coal,gas]", "RFsNGr[gas]", "NFsNGr[coal]"} <= unknowns.keys()
    assert "RFsNGr[coal]" not in unknowns
    new_plant = unknowns["REINew"]
    assert (new_plant.bounds, new_plant.prior.centre, new_plant.prior.spread) == (
        (0.8, 1),
        0.95,
        0.15,
    )


def test_a_cells_section_overrules_the_top_for_its_cells_alone():
    own = {"industry": "Iron and steel", "parameters": {"RetRate": {"free": True}}}
    study = {"parameters": {"RetRate": {"fixed": 0.02}}, "cells": [own]}
    assert "RetRate" in unknowns_of(study)
    assert "RetRate" not in unknowns_of(study, ("CHI", "food"))


def test_physical_output_is_nearer_to_tonnes_than_to_money():
    assert unknowns_of({})["DtoPFrac"].prior.centre == 0.85
    assert "DtoPFrac" not in unknowns_of({"fit": {"dtopfrac_for_tonnes": False}})
    assert unknowns_of({}, ("CHI", "food"))["DtoPFrac"].prior.centre == 0.7


def test_the_users_values_can_be_the_priors():
    params = WimInput(WimInput().to_bytes({("CHI", "steel"): {"RetRate": 0.05}}))
    assert unknowns_of({}, params=params)["RetRate"].prior.centre == 0.015
    study = {"fit": {"priors_from_params": True}}
    assert unknowns_of(study, params=params)["RetRate"].prior.centre == 0.05


def test_a_value_that_makes_no_sense_is_refused():
    with pytest.raises(InputError, match="RetRate is fixed at 2, outside its range"):
        set_up({"parameters": {"RetRate": {"fixed": 2}}})
