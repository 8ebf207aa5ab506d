// Elements, and the interface's text. Strings only ever become text nodes.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    // The Content-Security-Policy refuses style attributes, but not the style object.
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value);
  }
  return show(element, ...children);
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace an element's content. Lists are flattened, and false and null are left out. */
export function show(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

/** The elements with a `data-part`, by that name. */
export function parts(root) {
  return Object.fromEntries(
    [...root.querySelectorAll("[data-part]")].map((element) => [element.dataset.part, element]),
  );
}

export function readJson(id) {
  return JSON.parse(document.getElementById(id).textContent);
}

/** Text that a template translated, with each `{name}` filled in. */
export function text(key, values = {}) {
  const { textContent } = document.querySelector(`[data-text="${key}"]`);
  return textContent.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export function field(label, control) {
  return html("label", { class: "field" }, html("span", {}, label), control);
}

/** `options` are pairs of a value and its label. */
export function select(options, chosen, onChange) {
  const element = html(
    "select",
    { onchange: () => onChange(element.value) },
    options.map(([value, label]) => html("option", { value }, label)),
  );
  element.value = chosen;
  return element;
}

/** Of a group of buttons, press the one with this value. */
export function press(group, value) {
  for (const button of group.children) button.setAttribute("aria-pressed", button.value === value);
}

export function onPress(group, handler) {
  group.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    press(group, button.value);
    handler(button.value);
  });
}

export function table(columns, rows) {
  const line = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, cell)),
    );
  const head = html("thead", {}, line("th", columns));
  const body = html(
    "tbody",
    {},
    rows.map((row) => line("td", row)),
  );
  return html("div", { class: "table values", tabindex: 0 }, html("table", {}, head, body));
}
