"""The page leads with what the data support, and lets the reading be corrected, in a real browser."""

import re
from importlib.resources import files

import pytest
from playwright.sync_api import expect

from tests.core.reading.support import EXAMPLES
from tests.service.web.test_page import TEST, paste


def test_returns_lead_to_a_forecast_and_their_fit_holds_under_every_model(page):
    page.locator("#data-form [name=file]").set_input_files(EXAMPLES / "nevada.csv")
    expect(page.locator("#forecast-result .verdict")).to_contain_text("returns in the next 12 months")
    page.get_by_role("link", name="Fit life data").click()
    result = page.locator("#fit-result")
    # tests/core/estimation/test_envelope.py solves these limits by hand.
    expect(result.locator(".verdict h2")).to_have_text("1.27% to 2.13% of units fail by 4 months")
    tiles = result.locator(".tiles div")
    expect(tiles.first).to_contain_text("Failed by 4 months")
    expect(tiles.last).to_have_text(re.compile(r"Mean life \(months\)at least 18[56].*extrapolated"))
    with page.expect_download() as download:
        result.get_by_role("button", name="Download a report").click()
    assert "1.27% to 2.13% of units fail by 4 months" in download.value.path().read_text()

    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(result.locator(".verdict")).to_contain_text("only if life is exponential")
    expect(result.locator(".tiles .far").last).to_have_text(re.compile(r"Mean life \(months\)229.*extrapolated"))


def test_without_failures_the_bound_is_the_success_run(page):
    page.get_by_role("button", name="No failures").click()
    # 1 - 0.05 ** (1 / 20)
    expect(page.locator("#fit-result .verdict")).to_contain_text("at most 13.9% of units fail by 500 hours")
    expect(page.locator("#fit-result .tiles")).to_contain_text("Mean life (hours), if exponential")


def test_without_failures_one_older_unit_does_not_take_the_headline(page):
    paste(page, "Hours,State,Qty\n1000,S,21\n1010,S,1\n")
    # 1 - 0.05 ** (1 / 22)
    expect(page.locator("#fit-result .verdict")).to_contain_text("at most 12.7% of units fail by 1,000 hours")


def test_one_inspection_cannot_choose_a_distribution(page):
    paste(page, "Start,End,Count\n0,100,5\n100,*,20\n")
    expect(page.locator("#fit-result .verdict.doubt")).to_contain_text("hold only if life is exponential")


def test_a_role_can_be_changed_and_the_change_undone(page):
    page.refusals = [422]
    reading, verdict = page.locator("#data-result"), page.locator("#fit-result .verdict")
    paste(page, TEST)
    expect(verdict).to_contain_text("3 of 7 units failed")
    expect(reading.get_by_text("Row 1 is the header")).to_be_hidden()
    expect(reading.get_by_label("Role of Count")).to_have_value("count")
    reading.get_by_label("Role of Count").select_option("")
    expect(verdict).to_contain_text("3 of 4 units failed")
    assert "count_column=none" in reading.locator(".curl pre").text_content()
    reading.get_by_label("Role of Hours").select_option("")
    expect(reading).to_contain_text("One thing to settle first")
    expect(verdict).to_have_count(0)
    reading.get_by_role("button", name="Undo the change").click()
    reading.get_by_label("Role of Count").select_option("factor")
    expect(page.locator("#groups-result .verdict")).to_contain_text("by Count")


def test_a_unit_that_the_file_lacks_can_be_named(page):
    page.locator("#data-form [name=file]").set_input_files(EXAMPLES / "inspections.csv")
    result = page.locator("#fit-result")
    expect(result.locator(".verdict")).to_contain_text("by 1,000 time units")
    page.get_by_label("Ages are in").fill("cycles")
    page.keyboard.press("Enter")
    expect(result.locator(".tiles")).to_contain_text("B10 life (cycles)")
    paste(page, "Start,End,Count\n0,10,4\n10,20,6\n20,*,9\n")
    expect(result.locator(".verdict")).to_contain_text("by 20 time units")


@pytest.mark.parametrize("name", ["oven-test.csv", "pump-modes.csv"])
def test_the_pages_examples_are_those_of_the_manual(name):
    assert (files("fieldlife_service.web") / "static" / name).read_text() == (EXAMPLES / name).read_text()


def test_a_question_shows_the_rows_and_a_saved_mapping_spares_it(page):
    page.refusals.append(422)
    reading = page.locator("#data-result")
    paste(page, "Hours,Status\n5,1\n9,0\n12,0\n")
    expect(reading.get_by_role("group", name="The first rows")).to_contain_text("Status")
    reading.get_by_role("button", name="survived").click()
    with page.expect_download() as download:
        reading.get_by_role("button", name="Save the mapping").click()
    page.get_by_text("Read it as an earlier file was read").click()
    page.get_by_label("The saved mapping").set_input_files(download.value.path())
    paste(page, "Hours,Status\n5,1\n9,0\n12,0\n20,0\n")
    expect(page.locator("#fit-result .verdict")).to_contain_text("3 of 4 units failed")
    paste(page, "Days,Status\n5,1\n")
    expect(reading).to_contain_text("The columns have changed")
