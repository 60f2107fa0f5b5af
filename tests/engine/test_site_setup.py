from noroshi.config.model import Config
from noroshi.engine.site_setup import prepare_sites
from noroshi.engine.tables import load_tables
from noroshi.sites.drills import VirtualQuake, preview


def test_an_organisations_rule_never_falls_back_on_the_operators_shared_output():
    tower = {"kind": "patlite-pns", "name": "siren", "address": "127.0.0.1:1"}
    config = Config.model_validate({"outputs": [tower]})
    entered = {
        "sites": [{"id": name, "lat": 35, "lon": 137, "organisation": "o"} for name in "ab"],
        "rules": [{"name": "r", "organisation": "o", "outputs": ["siren"], "intensity": "4"}],
        "outputs": [tower | {"site": "a"}],
    }
    plan = prepare_sites(config, load_tables(config), entered).plan
    firings = preview(plan, VirtualQuake(lat=35, lon=137, magnitude=7), 1.8e9).firings
    assert [firing.signal.site for firing in firings] == ["a"]
