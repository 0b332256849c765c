"""Moves a mouse over a chart."""


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def _place(page, row, share):
    settle(page)
    return page.evaluate(
        """([row, share]) => {
          const boxes = (which) => [...document.querySelectorAll(which)].map((e) => e.getClientRects()[0]);
          const [name, bands] = [boxes(".resource")[row], boxes(".band")];
          return [bands[0].left + share * (bands.at(-1).right - bands[0].left), name.top + name.height / 2];
        }""",
        [row, share],
    )


def point(page, row, share):
    """Moves the mouse to a row of the chart, at a share of the time in view."""
    page.mouse.move(*_place(page, row, share))
    return page.locator(".chart-tip").first


def colours(page, row, share):
    """The colours that are painted in a column of 14 pixels, in the middle of a row."""
    return {
        tuple(colour)
        for colour in page.evaluate(
            """([x, y]) => {
              const canvas = document.querySelector(".chart-strips canvas");
              const { left, top } = canvas.getBoundingClientRect();
              const copy = new OffscreenCanvas(1, 14).getContext("2d");
              copy.drawImage(canvas, Math.round(left - x), Math.round(top - y + 7));
              const { data } = copy.getImageData(0, 0, 1, 14);
              return Array.from({ length: 14 }, (_, pixel) => [...data.slice(4 * pixel, 4 * pixel + 3)]);
            }""",
            _place(page, row, share),
        )
    }
