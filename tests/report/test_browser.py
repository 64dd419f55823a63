"""The report, used in headless Chromium. CHROMIUM names the browser, if it is not `chromium` on the PATH."""

import csv
import os
import shutil
import unittest

from playwright.sync_api import Page, sync_playwright
from study import LINE, VARIANT, WALL, results, snowy, sunlit

COUNT_COLOURS = """canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  return new Set(new Uint32Array(pixels.buffer)).size;
}"""


class Browser(unittest.TestCase):
    def setUp(self) -> None:
        program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        self.assertIsNotNone(program, "install Chromium, or name it in CHROMIUM")
        browser = self.enterContext(sync_playwright()).chromium.launch(executable_path=program, args=["--disable-gpu"])
        self.addCleanup(browser.close)
        self.page: Page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True)
        self.problems: list[str] = []
        self.requests: list[str] = []
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("console", lambda message: self.problems.append(message.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def test_a_study_and_one_of_its_scenarios(self) -> None:
        page = self.page
        page.goto((results() / "report.html").as_uri())
        self.assertIn("Change in T (K)", page.locator("#walls .colour-bar").text_content() or "")
        self.assertEqual(page.locator("#profiles .line").count(), 3, "two profiles and one difference")
        self.check_drawings()
        self.press_every_control()

        page.get_by_role("link", name=VARIANT).click()
        page.wait_for_selector("#stages")
        self.assertEqual(page.locator("h1").inner_text(), VARIANT)
        self.assertIn(WALL, page.locator("#energy-balance").inner_text())
        self.assertIn(LINE, page.locator("#profiles").inner_text())
        self.assertIn("K per K", page.locator("#sensitivities").inner_text())
        self.assertIn("∂ T_2 / ∂ temperature", page.locator("#walls").inner_text())
        self.assertIn("Powers are in MW.", page.locator("#energy-balance").inner_text())
        self.assertIn("x (km)", page.locator("#slices").text_content() or "")
        self.assertNotRegex(page.locator("body").inner_text(), r"\bL\b")
        self.assertEqual(page.locator("img, h1 *, #profiles b").count(), 0)
        self.check_drawings()
        self.check_values()
        self.check_turning()
        self.press_every_control()

        self.assertEqual(self.problems, [])
        self.assertEqual([url.rsplit("/", 1)[1] for url in self.requests], ["report.html"] * 2)

    def test_sun_and_shade_and_the_course_of_a_day(self) -> None:
        page = self.page
        page.goto((sunlit() / "report.html").as_uri())
        self.assertIn("Energy received (Wh/m²)", page.locator("#walls .colour-bar").text_content() or "")
        self.assertGreater(page.locator("#walls canvas").evaluate(COUNT_COLOURS), 50)
        self.assertEqual(page.locator("#sun .line").count(), 5, "two curves for each probe, and the sun's height")
        self.assertIn("2026-12-23", page.locator("#sun .controls").inner_text())
        self.press_every_control()
        self.assertEqual(self.problems, [])

    def test_thermal_radiation_and_sunlight_apart_and_the_forcing(self) -> None:
        page = self.page
        with open(snowy() / "mean-differences.csv", newline="", encoding="utf-8") as file:
            forcing = float(next(csv.DictReader(file))["forcing"])
        page.goto((snowy() / "report.html").as_uri())
        cells = page.locator("#parts tr", has_text="the air and all beneath it").locator("th, td").all_inner_texts()
        self.assertGreater(forcing, 10)
        self.assertAlmostEqual(float(cells[2]), forcing, delta=0.01 * forcing)
        self.press_every_control()

        page.get_by_role("link", name="sooty").click()
        page.wait_for_selector("#stages")
        self.assertIn("Solar irradiation", page.locator("#parts").inner_text())
        self.press_every_control()
        self.assertEqual(self.problems, [])

    def check_drawings(self) -> None:
        for section, colours in [("walls", 50), ("slices", 50), ("matrices", 1)]:
            self.assertGreater(self.page.locator(f"#{section} canvas").evaluate(COUNT_COLOURS), colours, section)
        self.assertGreater(self.page.locator("#error canvas").evaluate(COUNT_COLOURS), 2)
        self.assertGreater(self.page.locator("#error .checked").count(), 20)
        for section in ["profiles", "spectrum", "convergence"]:
            self.assertGreater(self.page.locator(f"#{section} .line").first.evaluate("p => p.getTotalLength()"), 100)

    def check_values(self) -> None:
        """The middle of the opening slice is the second probe, whose value the page must show in either unit."""
        with open(results() / VARIANT / "probes.csv", newline="", encoding="utf-8") as file:
            kelvin = float(list(csv.DictReader(file))[1]["T"])
        for unit, expected in [("°C", kelvin - 273.15), ("K", kelvin)]:
            self.page.locator("nav").get_by_role("button", name=unit).click()
            self.page.locator("#slices .layers").scroll_into_view_if_needed()
            box = self.page.locator("#slices canvas").bounding_box()
            assert box
            self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            value, shown_unit = self.page.locator("#tip div").first.inner_text().replace("−", "-").split()
            self.assertEqual(shown_unit, unit)
            self.assertAlmostEqual(float(value), expected, delta=0.5)
            self.assertIn(f"{expected:.2f}".replace("-", "−"), self.page.locator("#probes").inner_text())

    def check_turning(self) -> None:
        canvas = self.page.locator("#walls canvas")
        before = canvas.evaluate("canvas => canvas.toDataURL()")
        self.page.locator("#walls .turnable").hover()
        self.page.mouse.down()
        self.page.mouse.move(700, 500)
        self.page.mouse.up()
        # While it moves the view is coarser. Wait for the fine picture, which would be the old one had it not turned.
        self.page.wait_for_timeout(500)
        self.assertNotEqual(canvas.evaluate("canvas => canvas.toDataURL()"), before)
        self.page.get_by_role("button", name="Reset view").click()
        self.assertEqual(canvas.evaluate("canvas => canvas.toDataURL()"), before)

    def press_every_control(self) -> None:
        """Each press redraws its section, so controls are found afresh each time."""
        controls = self.page.locator("button, input")
        index = 0
        while index < controls.count():
            controls.nth(index).dispatch_event("click")
            self.assertNotRegex(self.page.locator("main").inner_html(), r"NaN|undefined|Infinity|\[object")
            index += 1
