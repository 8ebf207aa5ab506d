"""Drawing a parameter in colours that are not yet saved. Importing this loads all of maps."""

from django.http import Http404
from django.utils.translation import gettext as _

from catalog.api.published import Published
from catalog.computing.colours import GAP, Ramp
from catalog.maps import images, legends
from catalog.maps.layers import MapLayer
from catalog.maps.scales import find_scale
from catalog.maps.selection import LayerSelection
from catalog.maps.thumbnails import small_canvas
from catalog.sampling.source import Source


class Preview:
    """What maps would show of a parameter, if its row were saved as it is now."""

    def __init__(self, published: Published, name: str, source: Source) -> None:
        selection = LayerSelection({"parameter_name": name, "others": {}}, source)
        self.parameter = source.parameters[name]
        self.layer = MapLayer(selection) if source.gridded else None
        self.canvas = self.layer and small_canvas(self.layer)
        self.scale = find_scale(published, selection, self.layer)

    def describe(self) -> str:
        if not isinstance(self.scale, Ramp):
            return _("Each category has a colour of %s.") % self.scale.palette.name
        return _("%(palette)s, from %(low)s to %(high)s") % {
            "palette": self.scale.palette.name,
            "low": f"{self.scale.low:g}",
            "high": f"{self.scale.high:g} {self.parameter.unit}".strip(),
        }

    def draw(self, part: str) -> bytes:
        if part == "legend":
            return legends.draw_legend(self.scale, self.parameter)
        if part != "map" or not (self.layer and self.canvas):
            raise Http404
        shades = self.layer.draw(self.canvas, self.scale.shade, GAP)
        return images.encode(shades, self.scale.colours, images.PNG)
