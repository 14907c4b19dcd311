// Sends requests to the server, and shows errors.
"use strict";

const byId = (id) => document.getElementById(id);
const TOKEN = new URLSearchParams(location.search).get("token");
const RETRY = 2000; // milliseconds between attempts to reach a stopped server

class ServerStopped extends Error {}

function address(path, query) {
  const pairs = Object.entries(query).map(([key, value]) => [key, JSON.stringify(value)]);
  return `/${path}?${new URLSearchParams(TOKEN ? [...pairs, ["token", TOKEN]] : pairs)}`;
}

async function fetched(path, query) {
  const reply = await fetch(address(path, query)).catch(() => {
    throw new ServerStopped("The viewer has stopped. Start it again with tradespace view, on this port.");
  });
  if (reply.ok) return reply;
  const failure = { error: "The viewer failed. Its terminal says why." };
  throw new Error((await reply.json().catch(() => failure)).error);
}

async function ask(path, query = {}) {
  return (await fetched(path, query)).json();
}

// Wraps `work` so that one call runs at a time. Of the calls that are waiting, only the latest
// runs, and the others resolve to undefined.
function latestOnly(work) {
  let running = Promise.resolve();
  let calls = 0;
  return (...values) => {
    const ticket = ++calls;
    const done = running.then(() => (ticket === calls ? work(...values) : undefined));
    running = done.catch(() => {});
    return done;
  };
}

// A restarted server may have another result, or more of this one, so the page is reloaded. The
// URL preserves the view.
let waiting;
async function reloadOnceBack() {
  const back = await fetch("/static/view.js").then(() => true, () => false);
  if (back) location.reload();
  else waiting = setTimeout(reloadOnceBack, RETRY);
}

function showError(error) {
  byId("error").textContent = error?.message ?? "";
  byId("error").hidden = !error;
  if (error instanceof ServerStopped) waiting ??= setTimeout(reloadOnceBack, RETRY);
}
