// Sends each chosen file straight to the bucket, and shows its verdict when there is one.
// On the page that starts a task, it sends one file to the workspace, and then the page's form.

const START_BYTES = 256 * 1024;
const LONGEST_PAUSE_MS = 5000;
const PATIENCE_MS = 20 * 60 * 1000;

const form = document.querySelector("form.upload");
const chooser = document.querySelector("#files");
const zone = document.querySelector(".drop");
const transfers = document.querySelector("#transfers");
const startsTask = "presign" in chooser.dataset;
let queue = Promise.resolve();
let unsent = 0;

class Refusal extends Error {}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

class Transfer {
  constructor(file) {
    this.name = element("strong", {}, file.name);
    this.badge = element("span");
    this.bar = element("progress", { max: 1, value: 0, ariaLabel: `Progress of ${file.name}` });
    this.row = element("li", { className: "transfer" }, this.name, element("div", {}, this.badge), this.bar);
    this.say("Waiting");
    transfers.hidden = false;
    transfers.querySelector("ul").prepend(this.row);
  }

  say(words, state = "") {
    Object.assign(this.badge, { textContent: words, className: `badge ${state}` });
  }

  sent(share) {
    this.bar.value = share;
    this.say(`Sending ${Math.floor(share * 100)}%`);
  }

  checking() {
    this.bar.removeAttribute("value");
    this.say("Checking");
  }

  stop(words, reason) {
    this.say(words, "failed");
    this.bar.replaceWith(element("p", {}, `${reason}.`));
  }

  showVerdict({ status, format, page, findings, more, breaks }) {
    const hasDoubts = status === "accepted" && (findings.length || breaks);
    this.say(status[0].toUpperCase() + status.slice(1), hasDoubts ? "" : status);
    this.name.replaceChildren(element("a", { href: page }, this.name.textContent), " ", element("span", { className: "quiet" }, format));
    const lines = findings.map(({ code, line, message }) =>
      element("p", {}, element("code", {}, code), line ? ` on line ${line.toLocaleString("en-US")}: ` : ": ", message),
    );
    if (more) lines.push(element("p", {}, element("a", { href: page }, `${more.toLocaleString("en-US")} more`)));
    if (breaks) lines.push(element("p", {}, element("a", { href: breaks.url, className: "badge breaks" }, `Breaks: ${breaks.breaks.toLocaleString("en-US")}`)));
    if (status === "accepted") lines.push(element("p", { className: "quiet" }, "It passed tradedock's checks, and has not been sent on."));
    this.bar.replaceWith(...lines);
  }
}

function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

// Many files at once can pass the limit on one user's requests. A request that gets 429 has had no effect.
async function ask(address, options, retries = 10) {
  const reply = await fetch(address, { ...options, headers: { Accept: "application/json" } });
  if (reply.status === 429 && retries) {
    await sleep(1000 * (Number(reply.headers.get("Retry-After")) + Math.random()));
    return ask(address, options, retries - 1);
  }
  const content = await reply.json();
  if (reply.ok) return content;
  throw new (reply.status < 500 && reply.status !== 429 ? Refusal : Error)(content.message);
}

async function presignUpload(file, choices) {
  const start = new Uint8Array(await file.slice(0, startsTask ? 1 : START_BYTES).arrayBuffer());
  const body = new URLSearchParams(choices);
  body.set("name", file.name);
  body.set("start", btoa(Array.from(start, (byte) => String.fromCharCode(byte)).join("")));
  const presigned = await ask(chooser.dataset.presign ?? form.action, { method: "POST", body });
  if (file.size > presigned.max_bytes) {
    const [size, most] = [file.size, presigned.max_bytes].map((count) => count.toLocaleString("en-US"));
    throw new Refusal(`The file has ${size} bytes, and an upload of this kind may have ${most}`);
  }
  return presigned;
}

// fetch() cannot report an upload's progress.
function send(file, presigned, transfer) {
  const body = new FormData();
  for (const [name, value] of Object.entries(presigned.fields)) body.append(name, value);
  body.append("file", file, "file");
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) => transfer.sent(total ? loaded / total : 0);
    request.onload = () => (request.status < 300 ? resolve() : reject(new Error(`The bucket refused the file with status ${request.status}`)));
    request.onerror = () => reject(new Error(`The connection broke${startsTask ? "" : ". Look in the transmission log before you send the file again"}`));
    request.open("POST", presigned.url);
    request.send(body);
  });
}

async function awaitVerdict(presigned, transfer) {
  transfer.checking();
  const deadline = Date.now() + PATIENCE_MS;
  for (let pause = 250; Date.now() < deadline; pause = Math.min(pause * 1.4, LONGEST_PAUSE_MS)) {
    await sleep(pause);
    try {
      const { verdict } = await ask(presigned.progress);
      if (verdict) return transfer.showVerdict(verdict);
    } catch (error) {
      if (error instanceof Refusal) break; // Any other failure may be transient, so polling goes on.
    }
  }
  transfer.stop("Sent", "The file has arrived. Its verdict will be in the transmission log");
}

// The form is sent with the choices that it had when the file was chosen, since the upload was made for those.
function startTask(file, choices, presigned) {
  const values = { ...Object.fromEntries(choices), upload: presigned.id, name: file.name };
  const fields = Object.entries(values).map(([name, value]) => element("input", { type: "hidden", name, value }));
  document.body.appendChild(element("form", { method: "post", action: form.action }, ...fields)).submit();
}

async function upload(file, choices, transfer) {
  let presigned;
  try {
    presigned = await presignUpload(file, choices);
    await send(file, presigned, transfer);
  } catch (error) {
    const unreadable = error instanceof DOMException;
    return transfer.stop("Not sent", unreadable ? "It cannot be read; a folder cannot be sent as one file" : error.message);
  } finally {
    unsent -= 1;
  }
  if (startsTask) return startTask(file, choices, presigned);
  const checked = awaitVerdict(presigned, transfer);
  // A Makes file may depend on the orders in the one before it, so the next upload waits for this verdict.
  if (presigned.format === "makes") await checked;
}

function enqueue(files) {
  const choices = new FormData(form);
  for (const file of files) {
    const transfer = new Transfer(file);
    if (startsTask && (files.length > 1 || unsent)) {
      transfer.stop("Not sent", "This page takes one file at a time");
      continue;
    }
    unsent += 1;
    queue = queue.then(() => upload(file, choices, transfer));
  }
}

chooser.addEventListener("change", () => {
  enqueue([...chooser.files]);
  chooser.value = "";
});
addEventListener("dragover", (event) => {
  event.preventDefault();
  zone.classList.add("over");
});
addEventListener("dragleave", () => zone.classList.remove("over"));
addEventListener("drop", (event) => {
  event.preventDefault();
  zone.classList.remove("over");
  enqueue([...event.dataTransfer.files]);
});
addEventListener("beforeunload", (event) => unsent && event.preventDefault());
