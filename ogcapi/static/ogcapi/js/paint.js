// A canvas over the whole map, painted again whenever the view changes.

/** Pixels to and from degrees. Each of our projections keeps x and y apart. */
function viewOf(map) {
  const { x: width, y: height } = map.getSize();
  const origin = map.containerPointToLayerPoint([0, 0]).add(map.getPixelOrigin());
  const place = (x, y) => map.unproject(origin.add([x, y]));
  const [{ lng: west, lat: north }, { lng: east, lat: south }] = [
    place(0, 0),
    place(width, height),
  ];
  const scale = width / (east - west);
  return {
    ...{ width, height, west, south, east, north, scale },
    x: (longitude) => (longitude - west) * scale,
    y: (latitude) => map.project([latitude, 0]).y - origin.y,
    longitude: (x) => west + x / scale,
    latitude: (y) => place(0, y).lat,
    /** The multiples of 360 that bring these longitudes into view. */
    turns(low, high) {
      const turns = [];
      for (let turn = Math.ceil((west - high) / 360); turn * 360 + low <= east; turn++) {
        turns.push(turn * 360);
      }
      return turns;
    },
  };
}

/** Leaflet puts tiles at 200, and shapes at 400. */
export const DEPTHS = { land: 210, data: 250, coast: 300, places: 340, dots: 350, result: 360 };

export class Paint {
  #frame = null;
  #painter = null;

  constructor(map, depth) {
    this.map = map;
    this.canvas = L.DomUtil.create("canvas", "ogc-paint", map.getPane("mapPane"));
    this.canvas.style.zIndex = DEPTHS[depth];
    this.canvas.dataset.layer = depth;
    const again = () => this.#schedule();
    map.on("move zoom viewreset resize", again);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", again);
    new MutationObserver(again).observe(document.documentElement, {
      attributeFilter: ["data-theme"],
    });
  }

  /** `painter(context, view, paint)` draws in CSS pixels; null clears the canvas. */
  set(painter) {
    this.#painter = painter;
    this.#schedule();
    return this;
  }

  again() {
    this.#schedule();
  }

  /** A variable of the theme, as a colour that a canvas understands. */
  colour(name) {
    this.canvas.style.color = `var(--ogc-${name})`;
    return getComputedStyle(this.canvas).color;
  }

  #schedule() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      this.#draw();
    });
  }

  #draw() {
    const { canvas, map } = this;
    const view = viewOf(map);
    const ratio = this.#painter ? Math.min(devicePixelRatio, 2) : 0;
    [canvas.width, canvas.height] = [view.width * ratio, view.height * ratio];
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    if (!canvas.width || !canvas.height) return;
    const context = canvas.getContext("2d");
    context.scale(ratio, ratio);
    this.#painter(context, view, this);
  }
}
