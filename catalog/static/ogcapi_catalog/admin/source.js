// The forms that take a file: its size is checked before it is sent, and paths are suggested.

for (const input of document.querySelectorAll("input[data-limit]")) {
  input.addEventListener("change", () => {
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(size > Number(input.dataset.limit) ? input.dataset.tooLarge : "");
    input.reportValidity();
  });
}

for (const input of document.querySelectorAll("input[data-paths]")) {
  const list = Object.assign(document.createElement("datalist"), { id: `${input.id}_paths` });
  input.after(list);
  input.setAttribute("list", list.id);
  const suggest = async () => {
    const q = input.value;
    const response = await fetch(`${input.dataset.paths}?${new URLSearchParams({ q })}`);
    if (!response.ok || response.redirected) return;
    const { paths } = await response.json();
    if (q === input.value) list.replaceChildren(...paths.map((path) => new Option("", path)));
  };
  for (const name of ["focus", "input"]) input.addEventListener(name, suggest);
}

const sending = document.querySelector(".submit-row progress");
sending.closest("form").addEventListener("submit", () => (sending.hidden = false));
addEventListener("pageshow", () => (sending.hidden = true));
