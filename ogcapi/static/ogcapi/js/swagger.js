import { readJson } from "./dom.js";

SwaggerUIBundle({
  spec: readJson("definition"),
  dom_id: "#swagger",
  deepLinking: true,
  tryItOutEnabled: true,
  defaultModelsExpandDepth: 0,
  // The badge would send this API's address to another host.
  validatorUrl: null,
});
