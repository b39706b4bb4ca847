import pandas as pd
import pytest
from numpy.testing import assert_allclose

from model.registry import TOP_DOWN
from studies.fitting.setup import TABLE_FILE, learnt_priors, table_file
from studies.learnt import FIRST_YEAR, learn_priors
from targets.builtin import read_builtin
from targets.history import cell_histories


@pytest.mark.slow
def test_the_shipped_table_is_current():
    """If not, run `python -m studies.learnt`. Its last rows rest on all the data."""
    shipped = pd.read_csv(TABLE_FILE, index_col=["through", "industry"])
    histories = cell_histories(read_builtin("countries")).values()
    last_year = max(history.years[-1] for history in histories)
    learnt = learn_priors(histories, last_year).set_index(["through", "industry"])
    assert_allclose(learnt, shipped.loc[learnt.index], atol=5e-4)
    assert shipped.index.levels[0].tolist() == list(range(FIRST_YEAR, last_year + 1))


@pytest.mark.slow
def test_that_of_the_top_down_model_is_current():
    shipped = pd.read_csv(table_file(TOP_DOWN), index_col=["through", "industry"])
    histories = cell_histories(read_builtin("countries", sectors=True)).values()
    learnt = learn_priors(histories, 2002, TOP_DOWN).set_index(["through", "industry"])
    assert_allclose(learnt, shipped.loc[learnt.index], atol=5e-4)


def test_a_fit_to_an_earlier_year_gets_the_priors_of_that_year():
    shipped = pd.read_csv(TABLE_FILE, index_col=["through", "industry"])["RFsNGr[gas]"]
    assert learnt_priors("food", 2002)["NFsNGr[gas]"].centre == shipped[2002, "food"]
    assert learnt_priors("food", None)["RFsNGr[gas]"].centre == shipped[2022, "food"]
    assert learnt_priors("food", FIRST_YEAR - 1) == {}
