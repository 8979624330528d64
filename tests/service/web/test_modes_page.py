"""Failure modes on the page, in a real browser."""

from pathlib import Path

from playwright.sync_api import expect

import fieldlife

FILE = Path(__file__).parents[3] / "examples" / "pump-modes.csv"


def test_modes_open_by_themselves_and_one_can_be_designed_out(page):
    offer, result = page.get_by_role("button", name="Analyse by mode"), page.locator("#modes-result")
    expect(offer).to_be_hidden()
    page.locator("#data-form [name=file]").set_input_files(FILE)
    expect(result.locator(".verdict")).to_contain_text("Life with every mode")
    expect(page.locator("#fit-result")).to_be_hidden()
    result.get_by_role("button", name="Design out Seal").click()
    expect(result.locator(".verdict")).to_contain_text("Life without Seal")
    data = fieldlife.read(FILE, mode_column="Failure mode").data
    life = fieldlife.modes(data, without="Seal", quantiles=0.1).system.quantiles[0]
    expect(result.locator(".tiles")).to_contain_text(f"{life.lower:,.0f} to {life.upper:,.0f}")
    expect(result.locator("figure img")).to_have_count(1)
    with page.expect_download() as download:
        result.get_by_role("button", name="Download a report").click()
    assert "The system, without Seal" in download.value.path().read_text()
    page.get_by_role("button", name="Bearing test").click()
    expect(offer).to_be_hidden()
    expect(page.locator("#fit-result .verdict")).to_be_visible()
