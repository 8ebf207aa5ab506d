"""Works a page with a map as a visitor would."""

import re
from urllib.parse import parse_qsl, urlsplit

from django.urls import reverse

SETTLED = """async () => {
    for (let i = 0; i < 2; i++) await new Promise(requestAnimationFrame);
    return !document.querySelector("[aria-busy=true]");
}"""
PIXEL = """([layer, x, y]) => {
    const context = document.querySelector(`[data-layer=${layer}]`).getContext("2d");
    return [...context.getImageData(x, y, 1, 1).data];
}"""
COLOURS = """(layers) => layers.flatMap((layer) => {
    const canvas = document.querySelector(`[data-layer=${layer}]`);
    if (!canvas?.width) return [];
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return [...new Set(new Uint32Array(data.buffer))];
})"""


class Explorer:
    def __init__(self, page):
        self.page, self.map = page, page.locator("#map")

    def open(self, path, state="", view=None):
        """`view` is a latitude, a longitude and a zoom. With it, places can be clicked."""
        self.view = view
        state += "&view={},{},{}".format(*view) if view else ""
        self.page.goto(reverse("ogcapi:landing") + path + (f"#{state}" if state else ""))
        self.settle()

    def settle(self):
        for _ in range(600):
            if self.page.evaluate(SETTLED):
                self.page.evaluate(SETTLED)
                return
            self.page.wait_for_timeout(30)
        raise TimeoutError("The page is still loading.")

    def pixel(self, lon, lat):
        """On the map of a global grid, which has square degrees."""
        latitude, longitude, zoom = self.view
        scale, box = 256 * 2**zoom / 180, self.map.bounding_box()
        x, y = (lon - longitude) * scale, (latitude - lat) * scale
        return {"x": box["width"] / 2 + x, "y": box["height"] / 2 + y}

    def click(self, *places):
        for place in places:
            self.map.click(position=self.pixel(*place))
        self.settle()

    def colour(self, lon, lat, layer="data"):
        return self.page.evaluate(PIXEL, [layer, *self.pixel(lon, lat).values()])

    def painted(self, lon, lat, layer="dots"):
        return self.colour(lon, lat, layer)[3] > 0

    def colours(self, *layers):
        """Every colour on some layers of the map."""
        packed = self.page.evaluate(COLOURS, list(layers))
        return {tuple(colour.to_bytes(4, "little")) for colour in packed}

    @property
    def legend_ends(self):
        """The colours of the lowest and the highest value."""
        ramp = self.page.locator(".legend .ramp").evaluate("ramp => ramp.style.background")
        stops = re.findall(r"rgb\((\d+), (\d+), (\d+)\)", ramp)
        return tuple([*map(int, stop), 255] for stop in (stops[0], stops[-1]))

    def back(self):
        changed = "new Promise((resolve) => addEventListener('hashchange', resolve))"
        self.page.evaluate(f"() => {{ history.back(); return {changed}.then(() => null); }}")
        self.settle()

    def press(self, name):
        buttons = self.page.get_by_role("button", name=name, exact=True)
        buttons.and_(self.page.locator(":not(#tiles *)")).click()
        self.settle()

    def choose(self, label, value):
        self.page.get_by_role("combobox", name=label).select_option(value)
        self.settle()

    def part(self, name):
        return self.page.locator(f"[data-part={name}]")

    @property
    def state(self):
        return dict(parse_qsl(urlsplit(self.page.url).fragment))

    @property
    def request(self):
        """The last part of the shown request's path, and its query."""
        url = urlsplit(self.part("code").text_content())
        return url.path.rpartition("/")[2], dict(parse_qsl(url.query))

    @property
    def charted(self):
        """The chart's caption at each of its points, read with the keyboard."""
        chart, caption = self.page.locator(".chart svg"), self.page.locator(".chart figcaption")
        chart.press("Home")
        captions = []
        while (said := caption.text_content()) not in captions:
            captions.append(said)
            chart.press("ArrowRight")
        return captions

    @property
    def tabled(self):
        """The values in the answer's table."""
        return list(map(float, self.page.locator(".panel td:last-child").all_text_contents()))

    @property
    def rows(self):
        """The answer's table, with numbers as floats."""
        rows = self.page.locator(".panel tbody tr").evaluate_all(
            "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
        )
        return [[float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in row] for row in rows]

    @property
    def figures(self):
        names, values = (self.page.locator(f".statistics {tag}") for tag in ("dt", "dd"))
        return dict(zip(names.all_text_contents(), values.all_text_contents(), strict=True))
