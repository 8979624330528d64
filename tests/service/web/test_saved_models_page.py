"""Remaining life, saved models and the analyses that combine, in a real browser."""

from playwright.sync_api import expect

from tests.service.importing.test_saved_models import ENERGY, TWO_MODES


def paste(page, cells):
    page.get_by_label("Or paste cells").fill(cells)
    page.get_by_role("button", name="Read the cells").click()


def test_a_model_is_fitted_in_kelvin_then_saved_and_used(page):
    paste(page, TWO_MODES.replace("Heat,Cause", "Temperature,Failure mode"))
    page.get_by_label("Role of Temperature").select_option("arrhenius:kelvin")
    form, result = page.locator("#stress-form"), page.locator("#stress-result")
    form.get_by_label("Temperature in service, K").fill("350")
    form.get_by_label("Known shape or sigma").fill("1")
    form.get_by_label("Reliability at ages").fill("100")
    form.get_by_label("Already aged").fill("200")
    form.get_by_role("button", name="Fit against stress").click()
    # Three failures in 1,000 hours at 350 K, and in 250 at 400 K, with no memory.
    expect(result).to_contain_text("Hazard at 100 hours (per hour)0.003")
    expect(result).to_contain_text("Mean remaining life (hours)333.3")
    expect(result.locator(".verdict")).to_contain_text("a shape of 1")

    page.get_by_role("button", name="By failure mode").click()
    form, result = page.locator("#modes-form"), page.locator("#modes-result")
    form.get_by_label("Temperature in service, K").fill("350")
    form.get_by_text("Settings for one mode").click()
    form.get_by_label("Life of Seal").select_option("exponential")
    form.get_by_label("Known shape or sigma of Bearing").fill("1")
    form.get_by_role("button", name="Analyse by mode").click()
    expect(result.locator(".verdict")).to_contain_text(
        "Exponential for Seal, and Weibull with a shape of 1 for Bearing"
    )
    expect(result.locator("tbody td:last-child")).to_contain_text([f"{ENERGY:.4g}"] * 2)
    with page.expect_download() as download:
        result.get_by_role("button", name="Save the model").click()

    page.get_by_role("link", name="Use a saved model").click()
    form, result = page.locator("#predict-form"), page.locator("#predict-result")
    form.get_by_label("Model file").set_input_files(download.value.path())
    expect(result).to_contain_text("At what stress")
    form.get_by_label("Temperature in service, K").fill("400")
    form.get_by_label("Already aged").fill("50")
    form.get_by_role("button", name="Give life").click()
    expect(result).to_contain_text("Mean remaining life (hours)83.33")
    form.get_by_label("Model file").set_input_files({"name": "a.json", "mimeType": "text/csv", "buffer": b"Hours"})
    expect(result).to_contain_text("this is no saved model")


def test_a_model_that_could_not_be_fitted_is_not_ruled_out(page):
    # The import would ask about a failure at 0, so it is put into its answer here.
    def with_zero(route):
        answer = route.fetch().json()
        answer["data"]["failures"][0] = 0
        route.fulfill(json=answer)

    page.route("**/v1/import*", with_zero)
    paste(page, "Hours,State\n1,F\n612,F\n705,F\n760,F\n900,S")
    result = page.locator("#fit-result")
    expect(result.locator(".verdict.doubt h2")).to_have_text(
        "The Weibull, lognormal and loglogistic could not be fitted"
    )
    expect(result.locator(".verdict")).to_contain_text("cannot end at exactly 0")
    expect(result.get_by_role("cell", name="not fitted")).to_have_count(3)
