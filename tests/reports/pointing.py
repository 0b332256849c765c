"""Moves a mouse over a chart."""


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def point(page, row, share):
    """Moves the mouse to a row of the chart, at a share of the time in view."""
    settle(page)
    box = page.evaluate(
        "(row) => document.querySelectorAll('.lane')[row].getBoundingClientRect().toJSON()", row
    )
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    return page.locator(".chart-tip").first
