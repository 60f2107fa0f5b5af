"""The warning's path at ten times the usual cells, sites and history. Run only when named."""

from pathlib import Path

from benchmarks.restart import after_a_kill
from benchmarks.warning import against_floor, cell_table, scratch, with_everything


def run(quick):
    rounds = 10 if quick else 40
    with scratch() as name:
        folder = Path(name)
        table = cell_table(folder, 5_000_000)
        yield against_floor("warning_5m_cells_vs_floor", folder, table, rounds)
        more = with_everything(folder, sites=1_000_000, history=100_000)
        table = cell_table(folder, 500_000)
        yield against_floor("warning_1m_sites_vs_floor", folder, table, rounds, *more)
        yield after_a_kill("restart_1m_sites_vs_2s", folder, table, 1, *more)
