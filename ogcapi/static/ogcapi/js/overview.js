// Draws each map that was given shapes: boxes or GeoJSON geometries, with labels and links.

import { createMap, dot, gather, label, roomy, unwrapped } from "./map.js";

function rectangle(bbox) {
  const [west, south, east, north] = unwrapped(bbox);
  if (west === east && south === north) return { type: "Point", coordinates: [west, south] };
  const ring = [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
  ];
  return { type: "Polygon", coordinates: [ring] };
}

/** Light a shape and the element that shares its key, when either is pointed at. */
function pair(layer, key) {
  const twin = document.querySelector(`[data-shape="${CSS.escape(key)}"]`);
  const light = (lit) => () => {
    twin?.classList.toggle("lit", lit);
    layer.eachLayer((part) => part.getElement?.().classList.toggle("lit", lit));
  };
  layer.on({ mouseover: light(true), mouseout: light(false) });
  for (const name of ["mouseenter", "focusin"]) twin?.addEventListener(name, light(true));
  for (const name of ["mouseleave", "focusout"]) twin?.addEventListener(name, light(false));
}

function draw(element) {
  const shapes = JSON.parse(element.dataset.shapes).filter((s) => s.geometry || s.bbox);
  for (const shape of shapes) shape.geometry ??= rectangle(shape.bbox);
  const box = gather(shapes.map((shape) => shape.geometry));
  const map = createMap(element, box && roomy(box));
  const whole = map.getBounds();
  const area = (b) => (b.getEast() - b.getWest()) * (b.getNorth() - b.getSouth());
  const drawn = shapes.map((shape) => {
    const layer = L.geoJSON(shape.geometry, {
      pointToLayer: (_, latlng) => dot(latlng, "ogc-shape", { radius: 5 }),
    });
    return { shape, layer, size: layer.getBounds().isValid() ? area(layer.getBounds()) : 0 };
  });
  // Small shapes lie on top, where they can be clicked.
  for (const { shape, layer, size } of drawn.sort((a, b) => b.size - a.size)) {
    const broad = shapes.length > 1 && size > area(whole) / 3;
    if (!shape.geometry.type.endsWith("Point")) {
      layer.setStyle({ className: broad ? "ogc-shape broad" : "ogc-shape" });
    }
    if (shape.label) label(layer, shape.label);
    if (shape.href) layer.on("click", () => location.assign(shape.href));
    layer.addTo(map);
    // The lists beside a map serve the keyboard.
    layer.eachLayer((part) => part.getElement?.().setAttribute("tabindex", -1));
    if (shape.key) pair(layer, shape.key);
  }
}

document.querySelectorAll(".ogc-map[data-shapes]").forEach(draw);
