// Asking the server, and making edits that can be undone.

const token = new URLSearchParams(location.search).get("token") ?? "";

async function request(name, parameters = {}, body = undefined) {
  const headers = { "X-Sitelake-Token": token, "Content-Type": "application/json" };
  const options = body === undefined ? { headers } : { headers, method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`api/${name}?${address(parameters).slice(1)}`, options).catch(() => {
    throw new Error("the explorer has stopped; run `sitelake explore` again, and open the address that it prints");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

async function ask(...what) {
  const answer = await (await request(...what)).json();
  Object.assign(site.sql, answer.sql);
  return answer;
}

async function saveAnswer(name, sql, parameters = {}) {
  await request("csv", {}, { sql, parameters }).then(async (x) => save(name, await x.blob()), complain);
}

let toastTimer;

function toast(kind, ...content) {
  clearTimeout(toastTimer);
  const element = byId("toast");
  const close = () => ((element.hidden = true), refill(element));
  Object.assign(element, { hidden: false, className: kind });
  refill(element, content, kind !== "working" && button("×", close, { "aria-label": "Close" }));
  if (kind === "done") toastTimer = setTimeout(close, 15000);
}

const complain = (error) => toast("failed", html("span", {}, prose(error.message)));

// The page takes no other edit meanwhile, and is then drawn again from the lake.
async function working(text, work) {
  if (byId("toast").className === "working") return;
  toast("working", text);
  byId("page").inert = true;
  const outcome = await work().then((then) => then, (error) => () => complain(error));
  await show({ inPlace: true });
  byId("page").inert = false;
  outcome();
}

// `back` undoes it, where that is not simply its opposite. `next` is the address to go on to.
function edit(change, done, { back = { ...change, undo: !change.undo }, next = null } = {}) {
  const here = location.hash;
  return working("Saving…", async () => {
    await ask("edit", {}, change);
    if (next !== null) history.pushState(null, "", next || "#");
    const undo = back && button(["Undo", html("kbd", {}, "U")], () => edit(back, "Undone.", { back: null, next: next && here }), { "data-key": "u" });
    return () => toast("done", html("span", {}, done), undo);
  });
}

const rerun = () =>
  working("Running the stale results again…", async () => {
    const outcome = Object.entries((await ask("rerun", {}, {})).outcome);
    const failed = outcome.filter(([, why]) => why).map(([name, why]) => `${name}: ${why}`);
    return () => (failed.length ? complain({ message: `Still stale. ${failed.join("\n")}` }) : toast("done", `Ran again: ${outcome.map(([x]) => x).join(", ")}.`));
  });
