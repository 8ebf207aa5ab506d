// The buttons above a collection's form leave the page, so they ask first if it has been edited.

const bar = document.querySelector("[data-unsaved]");
const form = document.getElementById("collection_form");
// A form that has come back with errors holds edits from the start.
let edited = Boolean(form.querySelector(".errornote"));

for (const name of ["input", "change"]) form.addEventListener(name, () => (edited = true));
bar.addEventListener("click", (event) => {
  if (edited && event.target.closest(".button") && !confirm(bar.dataset.unsaved)) {
    event.preventDefault();
  }
});
