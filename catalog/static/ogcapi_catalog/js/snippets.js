// The buttons that copy a tile address or the lines for a web map.

const SHOWN_FOR = 2000;

for (const button of document.querySelectorAll(".snippet [data-copied]")) {
  const code = button.closest(".snippet").querySelector("pre");
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(code);
    // The clipboard's own interface exists only on HTTPS and localhost.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else document.execCommand("copy");
    button.textContent = button.dataset.copied;
    setTimeout(() => (button.textContent = label), SHOWN_FOR);
  });
}
