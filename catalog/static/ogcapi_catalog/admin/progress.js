// Follows a job, and lets the server say where to go when it ends.

const [task, bar] = ["task", "progress"].map((id) => document.getElementById(id));

async function poll(pause) {
  // While the server cannot be reached, the job may still be running.
  const response = await fetch(location.href, { headers: { Accept: "application/json" } }).catch(
    () => null,
  );
  if (response && response.status < 500) {
    const job = await response.json().catch(() => ({}));
    if (!job.active) return location.replace(location.href);
    task.textContent = job.percent === null ? job.task : `${job.task}: ${job.percent}%`;
    if (job.percent === null) bar.removeAttribute("value");
    else bar.value = job.percent;
  }
  setTimeout(poll, pause, Math.min(pause * 1.2, 2000));
}

poll(250);
