"""Each flow of the web page, in a real browser against a real server."""

import re
import shlex
from datetime import date, timedelta

import httpx2
from playwright.sync_api import expect

from tests.support.server import running_server

# Total time on test 4,460 over 3 failures.
TEST = "Hours,State,Count\n120,F,1\n340,F,1\n800,F,1\n800,S,4\n"


def paste(page, cells):
    # Filling types line by line, which takes a busy browser over a minute for a ledger.
    page.get_by_label("Or paste cells").evaluate("(box, text) => { box.value = text; }", cells)
    page.get_by_role("button", name="Read the cells").click()


def expect_charts(section, count):
    images = section.locator("figure img")
    expect(images).to_have_count(count)
    for image in images.all():
        assert image.evaluate("async (image) => (await image.decode(), image.naturalWidth)") > 300


def replay(command):
    """Send what a curl command would send."""
    words = shlex.split(command)
    headers = dict(words[index + 1].split(": ") for index, word in enumerate(words) if word == "-H")
    return httpx2.post(words[1], content=words[words.index("--data-raw") + 1], headers=headers, trust_env=False)


def test_an_example_is_read_fitted_and_drawn(page):
    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.get_by_role("button", name="Turbine parts").click()
    expect(page.locator("#data-result")).to_contain_text("How it was read")
    result = page.locator("#fit-result")
    expect(result.locator(".tiles")).to_contain_text("82.67")
    expect_charts(result, 2)
    answer = replay(result.locator("> .curl pre").text_content()).json()
    assert round(answer["mean_life"]["estimate"], 2) == 82.67
    assert answer["interval"] == "calibrated"  # There are 94 failures.
    expect(result.locator(".tiles")).to_contain_text("{lower:.4g} to {upper:.4g}".format(**answer["mean_life"]))
    assert replay(page.locator("#data-result .curl pre").text_content()).json()["data"]["kind"] in (
        "grouped",
        "intervals",
    )


def test_models_are_compared_by_default_and_a_report_can_be_saved(page):
    page.get_by_role("button", name="Bearing test").click()
    result = page.locator("#fit-result")
    expect(result.locator(".verdict")).to_contain_text("of units fail by 1,000 hours")
    expect(result.get_by_role("group", name="Models compared").locator("tbody tr")).to_have_count(4)
    with page.expect_download() as download:
        result.get_by_role("button", name="Download a report").click()
    assert "<svg" in download.value.path().read_text() or "data:image" in download.value.path().read_text()


def test_a_chosen_file_and_a_dropped_file(page):
    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.locator("[name=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": TEST.encode()})
    expect(page.locator("#fit-result .tiles")).to_contain_text("1,487")
    assert "@a.csv" in page.locator("#data-result .curl pre").text_content()
    drag = page.evaluate_handle(
        "(text) => { const drag = new DataTransfer(); drag.items.add(new File([text], 'b.csv')); return drag; }",
        TEST.replace("S,4", "S,1"),
    )
    page.dispatch_event("main", "drop", {"dataTransfer": drag})
    expect(page.locator("#fit-result .tiles")).to_contain_text("686.7")


def test_no_failures_give_the_reason_and_the_bound(page):
    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.get_by_role("button", name="No failures").click()
    result = page.locator("#fit-result")
    expect(result.locator(".verdict")).to_contain_text("cannot give an estimate")
    expect(result.locator(".tiles")).to_contain_text("at least 3,338")
    expect_charts(result, 2)


def test_an_ambiguous_file_is_asked_about(page):
    page.refusals = [422]
    paste(page, "Hours,Status\n120,1\n340,1\n800,0\n")
    expect(page.locator("#data-result")).to_contain_text("One thing to settle first")
    page.locator("#data-result button").first.click()
    expect(page.locator("#data-result")).to_contain_text("How it was read")


def test_the_readers_warnings_and_the_unit_of_time_are_shown(page):
    paste(page, "Count Start End\n3 0 250\n41 250\n")
    expect(page.locator("#data-result .warnings")).to_contain_text("fewer cells than columns")
    paste(page, "Shipped in,Quantity,Feb 2025,Mar 2025\nJan 2025,2000,11,8\nFeb 2025,1800,,10\n")
    expect(page.locator("#forecast-result .tiles")).to_contain_text("Next 12 months")
    page.get_by_role("link", name="Fit life data").click()
    expect(page.locator("#fit-result .tiles")).to_contain_text("B10 life (months)")


def test_a_chart_that_may_hold_running_totals_is_asked_about_before_any_number(page):
    paste(page, "Lot,Shipped,1,2,3,4\nA,2000,11,19,28,33\nB,1800,10,16,23,\nC,2400,14,23,,\nD,950,4,,,\n")
    expect(page.locator("#data-result")).to_contain_text("running totals")
    expect(page.locator("#data-result button")).to_have_text(["true", "false"])
    expect(page.locator(".tiles")).to_have_count(0)
    page.get_by_role("button", name="true", exact=True).click()
    expect(page.locator("#forecast-result .tiles")).to_contain_text("Returned so far83")


def test_three_years_of_daily_shipments_are_forecast_by_the_day_or_the_month(page):
    days = [date(2022, 1, 1) + timedelta(number) for number in range(1096)]
    rows = "".join(f"{day},{day + (days[-1] - day) // 3},2\n{day},,98\n" for day in days)
    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.get_by_role("link", name="Forecast returns").click()
    paste(page, f"As of 2024-12-31\nShipped,Returned,Qty\n{rows}")
    result = page.locator("#forecast-result")
    expect(result).to_contain_text("from 1,096 shipments")
    expect(result).to_contain_text("Ages are in days")
    page.get_by_role("button", name="Count in months").click()
    expect(result).to_contain_text("Ages are in months")


def test_a_question_takes_an_answer_that_it_did_not_offer(page):
    page.refusals = [422]
    paste(page, "Hours,State\n120,seal\n340,shaft\n800,stock\n")
    page.locator("#data-result").get_by_label("failed").fill("seal,shaft")
    page.get_by_role("button", name="Read again").click()
    # Two words for a failure are two modes.
    expect(page.locator("#modes-result tbody tr")).to_contain_text(["seal1", "shaft1"])


def test_a_bad_file_takes_the_old_result_away(page):
    page.refusals = [422]
    paste(page, TEST)
    expect(page.locator("#fit-result .tiles")).to_be_visible()
    paste(page, "Hours,State\n120,F\nsoon,F\n")
    expect(page.locator("#data-result")).to_contain_text("soon")
    expect(page.locator("#fit-result .tiles")).to_have_count(0)


def test_a_number_that_could_be_misread_is_refused(page):
    paste(page, TEST)
    expect(page.locator("#fit-result .tiles")).to_be_visible()
    page.locator("#fit-form").get_by_label("Reliability at ages").fill("1,500")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#fit-result")).to_contain_text('"1,500" is not a plain number')


def test_a_forecast_with_a_recall_and_labels_that_stay_text(page):
    label = "<img src=x onerror=alert(1)> it's $x^2$"
    page.get_by_role("link", name="Forecast returns").click()
    page.get_by_role("button", name="Pump returns").click()
    result = page.locator("#forecast-result")
    expect(result.locator(".verdict")).to_contain_text("Expect")
    page.get_by_label("Cost of a failure").fill("900")
    page.get_by_label("Cost of a recall").fill("40000")
    page.get_by_label("Periods to back-test").fill("2")
    paste(page, page.get_by_label("Or paste cells").input_value().replace("Mar", label))
    expect(result.locator(".verdict")).to_contain_text("A recall pays")
    expect(result.get_by_role("cell", name=label)).to_be_visible()
    expect(result.get_by_role("group", name="Back-test").locator("tbody tr")).to_have_count(2)
    expect_charts(result, 2)
    assert page.locator("td img").count() == 0
    assert replay(result.locator("> .curl pre").text_content()).json()["shipments"][2]["label"] == label


def test_a_forecast_finds_late_claims_and_can_be_told_of_them(page):
    # 40 failures in every cell, of which the last two diagonals have 30% and 70% on file.
    rows = [[f"L{13 - age}", 50000, *([40] * 10 + [28, 12])[-age:]] for age in range(12, 0, -1)]
    page.locator("#fit-form").get_by_label("Distribution").select_option("exponential")
    page.get_by_role("link", name="Forecast returns").click()
    paste(page, "\n".join(",".join(map(str, row)) for row in [["Lot", "Shipped", *range(1, 13)], *rows]))
    result, form = page.locator("#forecast-result"), page.locator("#forecast-form")
    expect(result).to_contain_text("claims are filed late")
    expect(result.get_by_role("group", name="Models in play")).to_contain_text("late reports")
    expect_charts(result, 2)

    form.get_by_label("Distribution").select_option("exponential")
    form.get_by_role("button").click()
    expect(result.locator(".checks .failed").filter(has_text="Calendar")).to_be_visible()
    expect(result.locator(".verdict.doubt")).to_be_visible()
    expect(result.locator("ul.warnings")).to_contain_text("too low. See “Claims filed 0, 1, 2… periods late, %”.")
    form.get_by_label("Periods ahead").fill("0")
    form.get_by_role("button").click()
    page.refusals.append(422)
    expect(result.locator(".verdict")).to_contain_text("Periods ahead: ")
    form.get_by_label("Periods ahead").fill("12")
    form.get_by_label("Claims filed").fill("30; 40")
    form.get_by_role("button").click()
    expect(result).to_contain_text("These sum to 70")
    form.get_by_label("Claims filed").fill("30; 40; 30")
    form.get_by_role("button").click()
    # 12 shipments lack 28 failures, and 11 lack 12 more.
    expect(result.locator(".tiles div").last).to_contain_text(re.compile(r"not yet on file46[6-9]"))
    expect(result.locator(".checks .failed")).to_have_count(0)


def test_a_mixture_is_fitted(page):
    page.locator("#fit-form").get_by_label("Distribution").select_option("lognormal")
    page.locator("#fit-form").get_by_label("Units that can fail").select_option("mixture")
    hours = [*range(8, 13), *range(800, 1250, 30)]
    paste(page, "Hours,State\n" + "".join(f"{hour},F\n" for hour in hours))
    expect(page.locator("#fit-result .tiles")).to_contain_text("early population25%")
    expect(page.locator("#fit-result")).to_contain_text("Two populations beat one")
    expect_charts(page.locator("#fit-result"), 2)


def test_a_threshold_without_a_peak_is_explained(page):
    page.locator("#fit-form").get_by_label("Distribution").select_option("weibull")
    page.locator("#fit-form").get_by_label("Failures can begin").select_option("true")
    paste(page, "Hours,State\n" + "".join(f"{hour},F\n" for hour in (510, 512, 530, 600, 790, 1400, 3100)))
    expect(page.locator("#fit-result")).to_contain_text("closes in on the first failure")
    expect_charts(page.locator("#fit-result"), 3)


def test_a_plan_by_keyboard_alone(page):
    for _ in range(5):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#plan-form")).to_be_visible()
    for _ in range(8):  # Past Simulate and API, the four kinds of plan and the mean, to the number of inspections.
        page.keyboard.press("Tab")
    page.keyboard.type("2")
    page.keyboard.press("Enter")
    # Hamada's Table 3.4: two optimal inspections, at 1.018 and 2.611 means, keep 82.0%.
    result = page.locator("#plan-result")
    expect(result.locator(".tiles")).to_contain_text("82%")
    expect(result.locator(".verdict")).to_contain_text("until 2,089")
    expect_charts(result, 1)


def test_a_simulation_runs_to_its_chart_and_csv(page):
    page.get_by_role("link", name="Simulate").click()
    page.get_by_label("Replications").fill("2000")
    page.get_by_role("button", name="Run").click()
    result = page.locator("#simulate-result")
    expect(result.locator("tbody tr")).to_have_count(16)
    expect_charts(result, 1)
    assert re.search(r'"seed":\d+', result.locator("> .curl pre").first.text_content())
    with page.expect_download() as download:
        result.get_by_role("button", name="Download CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 17


def test_a_simulation_shows_progress_and_can_be_cancelled(page, site):
    page.get_by_role("link", name="Simulate").click()
    page.get_by_label("Replications").fill("100000000")
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("progressbar")).not_to_have_js_property("value", 0)
    page.locator("#simulate-result").get_by_role("button", name="Cancel").click()
    expect(page.locator("#simulate-result")).to_contain_text("was cancelled")
    assert httpx2.get(f"{site}/v1/jobs?limit=1", trust_env=False).json()["jobs"][0]["status"] == "cancelled"


def test_nothing_overflows_at_phone_width(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_role("button", name="Pump returns").click()
    expect(page.locator("#forecast-result .verdict")).to_be_visible()
    for task, section in (("Fit life data", "#fit-result"), ("Forecast returns", "#forecast-result")):
        page.get_by_role("link", name=task).click()
        expect(page.locator(f"{section} figure img").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_it_asks_for_a_key_and_never_shows_it(page, tmp_path):
    page.refusals = [401]
    with running_server(tmp_path, api_keys="the-right-key-0123456789", embedded_worker=False) as server:
        page.goto(server.url)
        page.get_by_role("button", name="No failures").click()
        for key, hint in (("a-wrong-key", "kept in this tab"), ("the-right-key-0123456789", "not accepted")):
            expect(page.get_by_role("dialog")).to_contain_text(hint)
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        expect_charts(page.locator("#fit-result"), 2)
        assert "$FIELDLIFE_KEY" in page.locator("#fit-result > .curl pre").text_content()
        assert "the-right-key" not in page.content()
