"""The form for a site's outputs."""

from playwright.sync_api import expect

from tests.browser.chromium import choose, enter, press
from tests.browser.test_sites import add_site
from tests.support import free_port, needs_chromium
from tests.web.clients import unique

pytestmark = needs_chromium


def test_a_chat_is_held_to_the_allow_list_and_its_url_is_never_shown_again(tab, people):
    manager = people.person("site_manager", organisation=unique("works"))
    site = add_site(manager, "Paint shop")
    page = tab(manager).open(f"sites/{site}")
    press(page, "Add an output")
    enter(page, "Name", "staff")
    choose(page, "Kind", "Chat or e-mail")
    choose(page, "Service", "Slack")
    enter(page, "URL to post to", "https://chat.invalid/s3cret")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("chat.invalid:443")
    enter(page, "URL to post to", f"http://127.0.0.1:{free_port()}/s3cret")
    press(page, "Save")

    press(page.get_by_role("region", name="Outputs"), "Edit")
    expect(page.get_by_label("URL to post to")).to_have_value("")
    choose(page, "Language of the messages", "English")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    [saved] = manager.read(f"/api/sites/{site}")["outputs"]
    assert (saved["has_secret"], saved["settings"]["language"]) == (True, "en")
    assert "s3cret" not in str(saved)

    press(page.get_by_role("region", name="Outputs"), "Edit")
    choose(page, "Service", "E-mail (SMTP)")
    enter(page, "Address", f"127.0.0.1:{free_port()}")
    enter(page, "From", "alarm@plant.example")
    enter(page, "To, separated by commas", "a@plant.example、b@plant.example")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    [saved] = manager.read(f"/api/sites/{site}")["outputs"]
    assert (saved["has_secret"], len(saved["settings"]["to"])) == (False, 2)

    press(page, "Add an output")
    enter(page, "Name", "tower")
    enter(page, "Address", f"127.0.0.1:{free_port()}")
    choose(page, "Model", "LR5-LAN")
    expect(page.get_by_label("Buzzer").get_by_role("option")).to_have_count(2)
    choose(page, "Model", "NH-FV")
    choose(page, "Buzzer", "Pattern 4")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    tower = manager.read(f"/api/sites/{site}")["outputs"][1]["settings"]
    assert (tower["product"], tower["buzzer"]) == ("XX", 4)
