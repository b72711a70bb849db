"""The live page in a real browser, read as its user reads it."""

import re
import time

from playwright.sync_api import expect

from testbed.running import PATIENCE_S

DESKTOP = {"width": 1280, "height": 720}

# The centre of the canvas's pixels of one colour, in CSS pixels, or null where there are none.
CENTRE = """(canvas, [red, green, blue]) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0, x = 0, y = 0;
  for (let i = 0; i < data.length; i += 4) {
    const apart = Math.abs(data[i] - red) + Math.abs(data[i + 1] - green) + Math.abs(data[i + 2] - blue);
    if (data[i + 3] < 250 || apart > 12) continue;
    count++; x += (i / 4) % canvas.width; y += Math.floor(i / 4 / canvas.width);
  }
  return count ? [x / count / devicePixelRatio, y / count / devicePixelRatio] : null;
}"""

# The texts that the canvas gets when it is next drawn.
WRITTEN = """(canvas) => {
  const [context, texts] = [canvas.getContext("2d"), []];
  context.fillText = (text) => texts.push(text);
  document.querySelector("main").dispatchEvent(new Event("redraw"));
  delete context.fillText;
  return texts;
}"""


def numbers(texts):
    return [None if text == "–" else float(text.replace("−", "-")) for text in texts]


class Tab:
    def __init__(self, browser, url, query="", viewport=DESKTOP, **options):
        self.url, self.requests, self._errors, self._provoked = url, [], [], []
        self.page = page = browser.new_context(viewport=viewport, **options).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self._errors.append(error.stack))
        page.on("console", lambda message: message.type == "error" and self._errors.append(message.text))
        page.goto(f"{url}/{query}")

    def provoke(self, failure):
        """Chromium itself logs every request that fails, and no page can keep it from that."""
        self._provoked.append(f"Failed to load resource: .*{failure}")

    def errors(self):
        return [text for text in self._errors if not any(re.match(each, text) for each in self._provoked)]

    def expect_state(self, label):
        expect(self.page.locator("#state")).to_have_text(label)

    def until(self, probe):
        """Poll until `probe()` gives something true, while the browser's events keep coming in."""
        deadline = time.monotonic() + PATIENCE_S
        while not (value := probe()):
            assert time.monotonic() < deadline, f"{self._errors}\n{self.page.inner_text('body')}"
            self.page.wait_for_timeout(50)
        return value

    def choose(self, name):
        self.page.get_by_role("radio", name=name, exact=True).check()

    def rows(self, table):
        return self.page.locator(f"#{table} tbody tr").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        )

    def targets(self):
        """The table's rows as {id: [range, velocity, azimuth, x, y]}, with None for a dash."""
        return {row[0]: numbers(row[1:6]) for row in self.rows("targets")}

    def pointed(self, pixel):
        """What the view from above says of a pixel of its canvas."""
        self.page.locator("#top-down canvas").hover(position=dict(zip("xy", pixel, strict=True)), force=True)
        return self.page.locator("#top-down output").text_content()

    def pixel(self, x_m, y_m):
        """Of the canvas seen from above, as its own read-out of two corners has it."""
        box = self.page.locator("#top-down canvas").bounding_box()
        corners = (2, 40), (box["width"] - 2, box["height"] - 2)
        (left, top), (right, bottom) = (
            numbers(re.findall(r"−?[\d.]+", self.pointed(each))) for each in corners
        )
        scale = (
            (corners[1][0] - corners[0][0]) / (right - left),
            (corners[1][1] - corners[0][1]) / (bottom - top),
        )
        return corners[0][0] + (x_m - left) * scale[0], corners[0][1] + (y_m - top) * scale[1]

    def drag(self, start_m, end_m):
        box = self.page.locator("#top-down canvas").bounding_box()
        start, end = ((box["x"] + x, box["y"] + y) for x, y in (self.pixel(*start_m), self.pixel(*end_m)))
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def painted(self, view, colour):
        """Where a view shows a colour of the theme."""
        code = self.page.evaluate(
            "name => getComputedStyle(document.body).getPropertyValue(name)", f"--{colour}"
        )
        return self.find(view, code.strip())

    def find(self, view, code):
        return self.page.locator(f"#{view} canvas").evaluate(CENTRE, list(bytes.fromhex(code[1:])))

    def written(self):
        return self.page.locator("#top-down canvas").evaluate(WRITTEN)

    def asked(self, route):
        return sum(f"/v1/{route}" in url for url in self.requests)
