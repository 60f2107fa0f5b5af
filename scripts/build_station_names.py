"""Rebuild src/noroshi/reports/unofficial/stations.json from JMA's code table 24.

    python scripts/build_station_names.py TABLE_24_CSV

P2PQuake names intensity stations and gives no codes, so the table places each by its name.
"""

import csv
import json
import sys
from pathlib import Path

TARGET = Path(__file__).parent.parent / "src/noroshi/reports/unofficial/stations.json"


def main(table: str) -> None:
    cities: dict[str, tuple[str, str, dict[str, str]]] = {}
    with open(table, encoding="utf-8-sig", newline="") as file:
        for region, _, _, city, city_name, _, code, name, _ in list(csv.reader(file))[1:]:
            stations = cities.setdefault(f"{region} {city}", (region, city_name, {}))[2]
            stations |= {code: name} if code.isdecimal() else {}
    rows = [[region, key[-7:], name, stations] for key, (region, name, stations) in cities.items()]
    lines = ",\n".join(json.dumps(row, ensure_ascii=False, separators=(",", ":")) for row in rows)
    credit = "Japan Meteorological Agency, code table 24"
    text = f'{{"version":1,"credit":"{credit}","cities":[\n{lines}\n]}}\n'
    TARGET.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
