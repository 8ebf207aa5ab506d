import { readJson } from "./dom.js";

const dark = matchMedia("(prefers-color-scheme: dark)");
const { classList, dataset } = document.documentElement;
const follow = () =>
  classList.toggle("dark-mode", dataset.theme ? dataset.theme === "dark" : dark.matches);
dark.addEventListener("change", follow);
follow();

const definition = readJson("definition");
// Swagger UI would read the curator's description as HTML.
definition.info = { title: "", version: definition.info.version };

SwaggerUIBundle({
  spec: definition,
  dom_id: "#swagger",
  deepLinking: true,
  tryItOutEnabled: true,
  defaultModelsExpandDepth: 0,
  // The badge would send this API's address to another host.
  validatorUrl: null,
});
