// The form that changes a request. With this script its parameters can be renamed and added too.

for (const name of document.querySelectorAll(".question [data-name]")) {
  name.readOnly = name.parentElement.hidden = false;
  name.addEventListener("input", () => (name.nextElementSibling.name = name.value.trim()));
}
