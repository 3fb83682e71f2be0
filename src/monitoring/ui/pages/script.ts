/**
 * Runs in the browser. Pages are drawn by the server, so this only switches the theme and keeps the page current.
 * It polls, because YARN's proxy passes neither WebSockets nor streams.
 */
export const script = `
const root = document.documentElement;
try { if (localStorage.spindleTheme) root.dataset.theme = localStorage.spindleTheme; } catch {}

// Links are relative, so the first page needs its final slash, which a cluster's proxy does not add.
if ("home" in root.dataset && !location.pathname.endsWith("/")) location.replace(location.pathname + "/" + location.search);

addEventListener("click", (event) => {
  if (!event.target.closest("#theme")) return;
  root.dataset.theme = getComputedStyle(root).colorScheme === "dark" ? "light" : "dark";
  try { localStorage.spindleTheme = root.dataset.theme; } catch {}
});

// Changes only what differs, so that scrolling, selection, focus and open details stay as they are.
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) return old.replaceWith(fresh);
  for (const name of old.getAttributeNames()) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const olds = [...old.childNodes];
  const freshes = [...fresh.childNodes];
  freshes.forEach((child, index) => (index < olds.length ? patch(olds[index], child) : old.append(child)));
  for (const child of olds.slice(freshes.length)) child.remove();
}

addEventListener("DOMContentLoaded", async () => {
  const page = document.getElementById("page");
  let costMs = 0;
  while (page.dataset.refresh) {
    // A page that is slow to draw asks less often, so that watching never takes much of the driver's time.
    await new Promise((resolve) => setTimeout(resolve, Math.min(15000, Math.max(page.dataset.refresh, 10 * costMs))));
    if (document.hidden) continue;
    const started = performance.now();
    const text = await fetch(location.href, { redirect: "error" }).then((reply) => reply.text()).catch(() => "");
    const fresh = new DOMParser().parseFromString(text, "text/html");
    const next = fresh.getElementById("page");
    // Once this application has ended, another may take its port.
    const gone = !next || (page.dataset.application !== "" && next.dataset.application !== page.dataset.application);
    document.getElementById("gone").hidden = !gone;
    if (!gone) {
      document.title = fresh.title;
      patch(page, next);
    }
    costMs = performance.now() - started;
  }
});
`;
