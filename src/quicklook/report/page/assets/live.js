// When the page is served: follow new cycles, and show the troubles that no report can tell of.

const POLL_MS = 2000;

function showTroubles(troubles) {
  const live = byId("live");
  if (live.textContent === troubles.map(({ message }) => message).join("")) return;
  live.replaceChildren(...troubles.map((t) => html("p", { class: t.severity }, t.message)));
}

/** Reload once a newer page has been drawn, at a time when `mayReload()`. */
async function follow(mayReload) {
  const ask = (name) => fetch(name, { cache: "no-cache", signal: AbortSignal.timeout(20_000) });
  try {
    const response = await ask("history.json");
    if ((await response.json()).drawn_unix_s > page.drawnUnixS && mayReload()) location.reload();
    // Any web server may serve the folder, but only the service has a health to ask for.
    const isService = response.headers.get("Link")?.includes("/healthz");
    showTroubles(isService ? (await (await ask("healthz")).json()).alarms : []);
  } catch {
    const message = `The server does not answer. This page was drawn at ${utc(page.drawnUnixS)} UTC.`;
    showTroubles([{ severity: "warning", message }]);
  }
  setTimeout(follow, POLL_MS, mayReload);
}
