// The request behind what is shown: to download, or to copy as a URL, curl or Python.

import { html, onPress, show, text } from "./dom.js";
import { address } from "./http.js";

const WRITERS = {
  url: address,
  curl: (url, query) => `curl '${address(url, query).replaceAll("'", "%27")}'`,
  python(url, query) {
    // JSON's strings are also Python's.
    const quoted = (value) => JSON.stringify(String(value));
    const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
    const lines = given.map(([name, value]) => `    ${quoted(name)}: ${quoted(value)},\n`);
    const call = `data = requests.get(url, params=params).json()`;
    return `import requests\n\nurl = ${quoted(url)}\nparams = {\n${lines.join("")}}\n${call}`;
  },
};

/** The server names the formats that browsers cannot show, and this names the kinds of JSON. */
function fileName(url, format) {
  const words = url.split("/collections/").at(-1).split("/").map(decodeURIComponent);
  const own = words.filter((word) => !["instances", "dggs", "zones", "data"].includes(word));
  const ending = { coveragejson: "covjson", geojson: "geojson" }[format.toLowerCase()] ?? "json";
  return `${own.join("-")}.${ending}`;
}

/** Takes the parts of `request.html`, and gives `set(url, query, formats)`; no URL hides them. */
export function requestBox({ request, downloads, language, page, copy, code }) {
  let [writer, asked] = [WRITERS.url, null];
  const write = () => {
    code.textContent = writer(...asked);
    copy.textContent = text("copy");
  };
  onPress(language, (name) => {
    writer = WRITERS[name];
    write();
  });
  copy.addEventListener("click", async () => {
    getSelection().selectAllChildren(code);
    // The clipboard's own interface exists only on HTTPS and localhost.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else document.execCommand("copy");
    copy.textContent = text("copied");
  });
  return (url, query, formats) => {
    request.hidden = !url;
    if (!url) return;
    asked = [url, query];
    const link = (f) => {
      const [href, download] = [address(url, { ...query, f }), fileName(url, f)];
      return html("a", { class: "button", href, download }, f === "json" ? "JSON" : f);
    };
    show(downloads, formats.filter((f) => f !== "html").map(link));
    page.href = address(url, { ...query, f: "html" });
    write();
  };
}
