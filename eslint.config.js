import js from "@eslint/js";
import globals from "globals";

// The files of the first release. Add nothing here: every newer file is checked.
const exempt = [
  "catalog/static/ogcapi_catalog/admin/location.js",
  "catalog/static/ogcapi_catalog/admin/progress.js",
  "catalog/static/ogcapi_catalog/admin/source.js",
  "dggs/static/ogcapi_dggs/js/explorer.js",
  "dggs/static/ogcapi_dggs/js/zones.js",
  "edr/static/ogcapi_edr/js/answer.js",
  "edr/static/ogcapi_edr/js/backdrop.js",
  "edr/static/ogcapi_edr/js/coverage.js",
  "edr/static/ogcapi_edr/js/explorer.js",
  "edr/static/ogcapi_edr/js/layers.js",
  "edr/static/ogcapi_edr/js/outcome.js",
  "edr/static/ogcapi_edr/js/places.js",
  "edr/static/ogcapi_edr/js/results.js",
  "edr/static/ogcapi_edr/js/shapes.js",
  "edr/static/ogcapi_edr/js/tools.js",
  "ogcapi/static/ogcapi/js/basemap.js",
  "ogcapi/static/ogcapi/js/calendar.js",
  "ogcapi/static/ogcapi/js/chart.js",
  "ogcapi/static/ogcapi/js/colours.js",
  "ogcapi/static/ogcapi/js/dom.js",
  "ogcapi/static/ogcapi/js/format.js",
  "ogcapi/static/ogcapi/js/http.js",
  "ogcapi/static/ogcapi/js/map.js",
  "ogcapi/static/ogcapi/js/overview.js",
  "ogcapi/static/ogcapi/js/paint.js",
  "ogcapi/static/ogcapi/js/pickers.js",
  "ogcapi/static/ogcapi/js/request.js",
  "ogcapi/static/ogcapi/js/state.js",
  "ogcapi/static/ogcapi/js/steps.js",
  "ogcapi/static/ogcapi/js/summary.js",
  "ogcapi/static/ogcapi/js/swagger.js",
  "ogcapi/static/ogcapi/js/view.js",
];

export default [
  { ignores: [".venv/", "benchmarks/work/", "build/", "data/", "ogcapi-data/", ...exempt] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, L: "readonly" } },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
];
