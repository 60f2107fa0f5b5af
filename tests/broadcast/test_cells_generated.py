from collections import Counter

import numpy as np
import pytest

from noroshi.broadcast.generated import generate_japan, write_cell_table
from noroshi.cells.table import load_cells, uncovered
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places

PLACES = Places.built_in()


@pytest.mark.parametrize(("cells", "pools"), [(1892, 1), (20_000, 4), (50_001, 300)])
def test_a_generated_japan_is_a_well_formed_network(cells, pools):
    japan = generate_japan(PLACES, cells, pools)
    assert japan.generated and len(japan) == cells and not uncovered(japan, PLACES)
    assert (japan.identity[1:] > japan.identity[:-1]).all()
    assert set(japan.footprint.tolist()) == set(range(1892))
    assert set(japan.pool.tolist()) == set(range(pools))
    for inner, outer in ((japan.identity >> 8, japan.tai), (japan.tai, japan.pool)):
        assert len(set(zip(inner.tolist(), outer.tolist(), strict=True))) == len(np.unique(inner))
    towns = Counter(tai for tai, _ in set(zip(japan.tai, japan.footprint, strict=True)))
    assert min(towns.values()) > 1


def test_cells_follow_population_three_to_a_base_station():
    japan = generate_japan(PLACES, 100_000)
    tokyo = [code for code in PLACES.municipalities if code.startswith("13")]
    # The 2020 census: 14.05 of 126.1 million.
    assert len(japan.rows_in(tokyo)) / len(japan) == pytest.approx(14.05 / 126.1, abs=0.003)
    assert len(japan) / len(np.unique(japan.identity >> 8)) == pytest.approx(3, abs=0.1)
    assert japan.lat[japan.pool == 0].mean() > japan.lat[japan.pool == 3].mean() + 3


def test_the_seed_decides_positions():
    first, same, other = (generate_japan(PLACES, seed=seed).lat for seed in (1, 1, 2))
    assert (first == same).all() and (first != other).any()


def test_a_written_table_loads_as_the_same_network(tmp_path):
    japan = generate_japan(PLACES, 9000)
    write_cell_table(japan, tmp_path / "cells.csv")
    loaded = load_cells(tmp_path / "cells.csv", PLACES).inventory
    for column in ("identity", "tai", "eai", "pool", "lat", "lon", "radius_m"):
        assert (getattr(loaded, column) == getattr(japan, column)).all()
    assert loaded.rows_in(["17204"]).tolist() == japan.rows_in(["17204"]).tolist()


def test_too_few_cells_for_every_municipality_are_refused():
    with pytest.raises(InputError, match="1,892 cells"):
        generate_japan(PLACES, 100)
