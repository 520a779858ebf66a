// Building elements, and the tip. Text goes in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const page = JSON.parse(byId("data").textContent);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function html(name, attributes = {}, ...children) {
  return fill(document.createElement(name), attributes, children);
}

function svg(name, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** A closing exponent is set in plain digits, as many fonts draw raised ones too small to read. */
function label(x, y, text, anchor = "middle") {
  const [, base, raised] = text.match(/^(.*?)([⁻⁰¹²³⁴-⁹]*)$/s);
  const exponent = raised.replace(/./g, (c) => (c === "⁻" ? "−" : RAISED.indexOf(c)));
  return svg("text", { x, y, dy: "0.35em", "text-anchor": anchor },
    base, raised && svg("tspan", { dy: -5, "font-size": 9 }, exponent));
}

function tipRow(name, value, key = "") {
  return html("div", { class: "row" }, html("span", {}, key, name), html("b", {}, value));
}

/** Show the rows that `describe(x, y)` gives for the point under the pointer or the finger. */
function explainOnHover(picture, describe, onLeave = () => {}) {
  const tip = byId("tip");
  picture.onpointermove = picture.onpointerdown = ({ clientX, clientY }) => {
    const corner = picture.getBoundingClientRect();
    const rows = describe(clientX - corner.left, clientY - corner.top);
    tip.hidden = rows.length === 0;
    tip.replaceChildren(...rows);
    const { offsetWidth: width, offsetHeight: height } = tip;
    const fitsRight = clientX + 24 + width < document.documentElement.clientWidth;
    tip.style.left = `${Math.max(8, fitsRight ? clientX + 16 : clientX - 16 - width)}px`;
    tip.style.top = `${clientY > height + 24 ? clientY - height - 16 : clientY + 16}px`;
  };
  picture.onpointerleave = ({ pointerType }) => {
    if (pointerType === "touch") return; // a finger leaves as soon as it is lifted
    tip.hidden = true;
    onLeave();
  };
}

addEventListener("scroll", () => (byId("tip").hidden = true));
