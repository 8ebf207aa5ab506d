// Shows a parameter in the palette and the range that are being typed, before they are saved.

const preview = document.getElementById("colours");
const fields = ["palette", "range_min", "range_max"].map((name) =>
  document.getElementById(`id_${name}`),
);
const PAUSE = 250;
let newest, timer;

async function update() {
  const query = new URLSearchParams(fields.map((field) => [field.name, field.value]));
  newest = query;
  const answer = await fetch(`${preview.dataset.url}?${query}`)
    .then((response) => response.json())
    .catch(() => ({}));
  // A slow answer must not replace that of a later change.
  if (query !== newest) return;
  preview.hidden = !answer.text;
  preview.querySelector("p").textContent = answer.text;
  for (const image of preview.querySelectorAll("img")) {
    image.hidden = !answer[image.dataset.part];
    if (!image.hidden) image.src = answer[image.dataset.part];
  }
}

for (const field of fields) {
  field.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(update, PAUSE);
  });
}
fields[0].closest("fieldset").append(preview);
update();
